'use client';

import { useEffect, useTransition } from 'react';
import { Button } from '@/components/ui/button';
import { useInBrowser } from '@/components/ui/time';
import { finishFromFragment } from './actions';

/** Hands the server what only the browser can see: the part of the address after `#`. */
export function ConfirmFragment({ next }: { next: string }) {
  const [pending, start] = useTransition();
  const finish = () => start(() => finishFromFragment(location.hash.slice(1), next));

  // A link that carries no session has nothing to confirm, only a problem to report.
  useEffect(() => {
    if (!new URLSearchParams(location.hash.slice(1)).has('access_token'))
      start(() => finishFromFragment('', next));
  }, [next]);

  // Until the script runs, a press would do nothing.
  const ready = useInBrowser();
  return (
    <>
      <Button variant="primary" disabled={!ready} busy={pending} onClick={finish}>
        Continue
      </Button>
      <noscript>This link needs JavaScript.</noscript>
    </>
  );
}
