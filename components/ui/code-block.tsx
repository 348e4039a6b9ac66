import { useRef } from 'react';
import { CopyButton } from './copy-button';

export function CodeBlock({ label, code }: { label: string; code: string }) {
  const text = useRef<HTMLElement>(null);
  return (
    <div role="group" aria-label={label}>
      <div className="mb-1.5 flex items-end justify-between gap-3">
        <span className="font-medium">{label}</span>
        <CopyButton
          value={code}
          label={label}
          onFailure={() => text.current && getSelection()?.selectAllChildren(text.current)}
        />
      </div>
      <code
        ref={text}
        className="block rounded-md border bg-subtle p-3 text-[0.8125rem] break-all whitespace-pre-wrap select-all"
      >
        {code}
      </code>
    </div>
  );
}
