import { Check, Copy } from 'lucide-react';
import { useEffect, useState } from 'react';
import { phrase } from '@/components/host/phrase';
import { useText } from '@/components/host/text';
import { Button } from './button';

const TEXT = { idle: phrase('Copy'), copied: phrase('Copied'), failed: phrase('Copy by hand') };

interface CopyButtonProps {
  value: string;
  /** What is copied, for screen readers. */
  label: string;
  /** Browsers offer no clipboard over plain http, except on localhost. */
  onFailure?: () => void;
}

export function CopyButton({ value, label, onFailure }: CopyButtonProps) {
  const t = useText();
  const [state, setState] = useState<keyof typeof TEXT>('idle');

  useEffect(() => {
    if (state !== 'copied') return;
    const timer = setTimeout(() => setState('idle'), 2000);
    return () => clearTimeout(timer);
  }, [state]);

  async function copy() {
    try {
      await navigator.clipboard.writeText(value);
      setState('copied');
    } catch {
      setState('failed');
      onFailure?.();
    }
  }

  return (
    <Button size="small" onClick={() => void copy()}>
      {state === 'copied' ? <Check className="text-success" aria-hidden /> : <Copy aria-hidden />}
      <span aria-live="polite">{t(TEXT[state])}</span> <span className="sr-only">{label}</span>
    </Button>
  );
}
