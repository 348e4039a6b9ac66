const SHOWN = 3;

export function Tags({ values }: { values: string[] }) {
  return (
    <div className="flex min-w-0 flex-wrap gap-1">
      {values.map((value) => (
        <code key={value} className="rounded-sm bg-subtle px-1.5 py-0.5 text-xs text-muted wrap-anywhere">
          {value}
        </code>
      ))}
    </div>
  );
}

/** For a table's cell: more than a few tags fold into a summary. */
export function FoldedTags({
  values,
  summary,
  whenEmpty,
}: {
  values: string[];
  summary: string;
  whenEmpty: string;
}) {
  if (values.length === 0) return <span className="text-muted">{whenEmpty}</span>;
  if (values.length <= SHOWN) return <Tags values={values} />;
  return (
    <details>
      <summary className="cursor-pointer text-muted in-open:mb-1">{summary}</summary>
      <Tags values={values} />
    </details>
  );
}
