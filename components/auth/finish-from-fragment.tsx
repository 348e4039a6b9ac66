'use client';

import { startTransition, useEffect, useRef } from 'react';
import { finishFromFragment } from './actions';

/** Hands the server what only the browser can see: the part of the address after `#`. */
export function FinishFromFragment() {
  const started = useRef(false);
  useEffect(() => {
    if (started.current) return;
    started.current = true;
    const { hash, search } = location;
    startTransition(() => finishFromFragment(hash.slice(1), new URLSearchParams(search).get('next')));
  }, []);
  return <noscript>This link needs JavaScript.</noscript>;
}
