export function Skeleton({ label, rows = 3 }: { label: string; rows?: number }) {
  return (
    <div role="status" className="grid gap-4 rounded-lg border bg-surface p-4">
      <span className="sr-only">{label}</span>
      {Array.from({ length: rows }, (_, row) => (
        <div key={row} className="h-8 rounded-sm bg-subtle motion-safe:animate-pulse" />
      ))}
    </div>
  );
}
