import { countOf } from './format';

const SHOWN = 3;

export function Tags({ values }: { values: string[] }) {
  return (
    <div className="flex min-w-0 flex-wrap gap-1">
      {values.map((value) => (
        <code key={value} className="rounded bg-subtle px-1.5 py-0.5 text-xs text-muted wrap-anywhere">
          {value}
        </code>
      ))}
    </div>
  );
}

/** For a table's cell: more than a few tags fold into their count. */
export function FoldedTags({
  values,
  thing,
  whenEmpty,
}: {
  values: string[];
  thing: string;
  whenEmpty: string;
}) {
  if (values.length === 0) return <span className="text-muted">{whenEmpty}</span>;
  if (values.length <= SHOWN) return <Tags values={values} />;
  return (
    <details>
      <summary className="cursor-pointer text-muted in-open:mb-1">{countOf(values.length, thing)}</summary>
      <Tags values={values} />
    </details>
  );
}
