'use client';

import { Button } from '@/components/ui/button';
import { CodeBlock } from '@/components/ui/code-block';
import { Dialog, DialogActions } from '@/components/ui/dialog';
import { Notice } from '@/components/ui/notice';
import type { IssuedKey } from '@/lib/keys/schemas';

/**
 * The only time that a key is on screen. Copy comes first and so takes the focus: a second press of
 * Enter keeps the key rather than losing it.
 */
export function NewKeyDialog({ issued, onDone }: { issued: IssuedKey; onDone: () => void }) {
  return (
    <Dialog
      title="Save your key"
      description={
        <>
          <bdi>{issued.name}</bdi>{' '}
          {issued.status === 'active' ? 'is ready to use.' : 'works once you enable it.'}
        </>
      }
    >
      <Notice tone="warning">Copy this key now. It is not stored, so it cannot be shown again.</Notice>
      <CodeBlock label="API key" code={issued.key} />
      <CodeBlock
        label="Try it"
        code={`curl -H "Authorization: ApiKey ${issued.key}" ${location.origin}/api/secure/ping`}
      />
      <DialogActions>
        <Button variant="primary" onClick={onDone}>
          Done
        </Button>
      </DialogActions>
    </Dialog>
  );
}
