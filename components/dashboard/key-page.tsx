'use client';

import { ChevronLeft } from 'lucide-react';
import Link from 'next/link';
import { useRouter } from 'next/navigation';
import { useMe } from '@/components/api/hooks';
import { KeyView } from '@/components/keys/key-view';
import type { ApiKey } from '@/lib/manage/keys/objects';
import { listPath } from './owners';

export function KeyPage({ id }: { id: string }) {
  const router = useRouter();
  const me = useMe().data;
  const listOf = ({ owner }: ApiKey) => (me ? listPath(me, owner) : '/api-keys');
  return (
    <KeyView
      id={id}
      back={(apiKey) => (
        <Link href={listOf(apiKey)} className="back-link">
          <ChevronLeft className="size-4" aria-hidden />
          Back to keys
        </Link>
      )}
      owner={(apiKey) => (
        <Link href={listOf(apiKey)} className="link">
          <bdi>{apiKey.owner.label}</bdi>
        </Link>
      )}
      onDeleted={(apiKey) => router.replace(listOf(apiKey))}
      wayOut={
        <Link href="/api-keys" className="link">
          Go to your API keys
        </Link>
      }
    />
  );
}
