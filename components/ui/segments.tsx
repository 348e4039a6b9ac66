import { useId } from 'react';
import { useText } from '@/components/host/text';

interface SegmentsProps<Option extends string> {
  label: string;
  options: readonly Option[];
  value: Option;
  onChange: (option: Option) => void;
}

/** A few short choices side by side. */
export function Segments<Option extends string>({ label, options, value, onChange }: SegmentsProps<Option>) {
  const t = useText();
  const name = useId();
  return (
    <div role="radiogroup" aria-label={label} className="inline-flex shrink-0 rounded-lg bg-subtle p-0.5">
      {options.map((option) => (
        <label
          key={option}
          className="relative rounded-md border border-transparent px-3 py-1 font-medium whitespace-nowrap text-muted outline-accent has-checked:border-control has-checked:bg-surface has-checked:text-ink has-focus-visible:outline-2"
        >
          <input
            type="radio"
            name={name}
            checked={option === value}
            onChange={() => onChange(option)}
            className="absolute inset-0 size-full cursor-pointer opacity-0"
          />
          {t(option)}
        </label>
      ))}
    </div>
  );
}
