'use client';

import { usePathname } from 'next/navigation';
import { Button } from '@/components/ui/button';
import { Notice } from '@/components/ui/notice';
import { withNext } from '@/lib/supabase/next-path';
import { CallError } from './client';

export function ErrorNotice({ error, onRetry }: { error: Error; onRetry?: () => unknown }) {
  const path = usePathname();
  if (error instanceof CallError && error.status === 401) {
    return (
      <Notice tone="danger">
        Your session has ended.{' '}
        <a href={withNext('/login', path)} className="link">
          Sign in again
        </a>
      </Notice>
    );
  }
  return (
    <Notice
      tone="danger"
      action={
        onRetry && (
          <Button size="small" onClick={() => onRetry()}>
            Try again
          </Button>
        )
      }
    >
      {error.message}
    </Notice>
  );
}
