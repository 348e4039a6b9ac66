'use client';

import { useEffect, useRef } from 'react';
import { Button } from '@/components/ui/button';
import { CodeBlock } from '@/components/ui/code-block';
import { DialogActions } from '@/components/ui/dialog';
import { Notice } from '@/components/ui/notice';

/** The only time that a key is on screen. */
export function NewKeyDetails({ secret, onDone }: { secret: string; onDone: () => void }) {
  const container = useRef<HTMLDivElement>(null);
  // Focus lands on Copy, so that a second press of Enter keeps the key rather than losing it.
  useEffect(() => container.current?.querySelector('button')?.focus(), []);

  return (
    <div ref={container} className="grid grid-cols-1 gap-5">
      <Notice tone="warning">Copy this key now. It is not stored, so it cannot be shown again.</Notice>
      <CodeBlock label="API key" code={secret} />
      <CodeBlock
        label="Try it"
        code={`curl -H "Authorization: ApiKey ${secret}" ${location.origin}/api/secure/ping`}
      />
      <DialogActions>
        <Button variant="primary" onClick={onDone}>
          Done
        </Button>
      </DialogActions>
    </div>
  );
}
