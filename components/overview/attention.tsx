import Link from 'next/link';
import type { ComponentProps, ReactNode } from 'react';
import { useText } from '@/components/host/text';
import { describeLimit } from '@/components/keys/limits';
import { Badge } from '@/components/ui/badge';
import { NoRows, Section } from '@/components/ui/section';
import { Time } from '@/components/ui/time';
import type { Attention } from '@/lib/manage/overview/attention';
import { KeyName } from './key-name';

interface Item {
  what: string;
  tone: ComponentProps<typeof Badge>['tone'];
  name: string;
  /** A key's. */
  owner?: string;
  href: string;
  detail: ReactNode;
}

const keyItems = (keys: Attention['leaked_keys'], what: string, tone: Item['tone'], when: string) =>
  keys.map(({ id, name, owner_label, at }): Item => ({
    what,
    tone,
    name,
    owner: owner_label,
    href: `/api-keys/${id}`,
    detail: (
      <>
        {when} <Time value={at} />
      </>
    ),
  }));

interface Props {
  attention: Attention;
  admin: boolean;
  allOwners: boolean;
}

export function NeedsAttention({ attention, admin, allOwners }: Props) {
  const t = useText();
  const items = [
    ...keyItems(attention.leaked_keys, 'Leaked', 'danger', 'Reported'),
    ...attention.failing_webhooks.map(({ id, owner_id, url, retries_ran_out }): Item => ({
      what: 'Failing',
      tone: 'danger',
      name: url,
      href: `/webhooks?owner=${owner_id}&endpoint=${id}`,
      detail: retries_ran_out ? 'Retries ran out, and messages were missed' : 'Deliveries are being retried',
    })),
    ...attention.owners_near_limit.map(({ id, label, used, ...limit }): Item => ({
      what: used < limit.limit ? 'Near a limit' : 'At a limit',
      tone: 'warning',
      name: label,
      href: admin ? `/admin/owners/${id}` : `/usage?owner=${id}`,
      detail: `${Math.floor((100 * used) / limit.limit)}% of ${describeLimit(t, limit)}`,
    })),
    ...keyItems(attention.expiring_keys, 'Expiring', 'warning', 'Expires'),
    ...keyItems(attention.unused_keys, 'Unused', 'neutral', 'Since'),
  ];
  return (
    <Section title="Needs attention">
      {items.length === 0 ? (
        <NoRows>Nothing does.</NoRows>
      ) : (
        <ul className="card divide-y">
          {items.map(({ what, tone, name, owner, href, detail }, nth) => (
            <li key={nth} className="flex flex-wrap items-baseline gap-x-3 gap-y-1 px-4 py-2.5">
              <span className="w-20 shrink-0">
                <Badge tone={tone}>{what}</Badge>
              </span>
              <Link href={href} prefetch={false} className="link min-w-0 flex-[1_1_9rem] wrap-anywhere">
                <KeyName name={name} owner={allOwners && owner} />
              </Link>
              <span className="text-xs text-muted wrap-anywhere">{detail}</span>
            </li>
          ))}
        </ul>
      )}
    </Section>
  );
}
