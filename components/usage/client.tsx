import { useText } from '@/components/host/text';

/** Where a request came from. */
export function Client({ ip, user_agent }: { ip: string | null; user_agent?: string | null }) {
  const t = useText();
  return (
    <div className="min-w-0 text-xs wrap-anywhere">
      <code>{ip ?? t('Unknown address')}</code>
      {user_agent && (
        <bdi title={user_agent} className="line-clamp-1 text-muted">
          {user_agent}
        </bdi>
      )}
    </div>
  );
}
