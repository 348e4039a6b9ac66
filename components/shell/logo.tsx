import { KeyRound } from 'lucide-react';

export function Logo() {
  return (
    <span className="flex items-center gap-2 text-base font-semibold tracking-tight whitespace-nowrap">
      <span className="grid size-7 place-items-center rounded-lg bg-accent text-on-solid">
        <KeyRound className="size-4" aria-hidden />
      </span>
      Nexus Keys
    </span>
  );
}
