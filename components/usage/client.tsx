/** Where a request came from. */
export function Client({ ip, user_agent }: { ip: string | null; user_agent?: string | null }) {
  return (
    <div className="min-w-0 text-xs wrap-anywhere">
      <code>{ip ?? 'Unknown address'}</code>
      {user_agent && (
        <bdi title={user_agent} className="line-clamp-1 text-muted">
          {user_agent}
        </bdi>
      )}
    </div>
  );
}
