'use client';

import { useEffect, useRef, useState, type SyntheticEvent } from 'react';
import { fieldError } from '@/components/api/client';
import { ErrorNotice } from '@/components/api/error-notice';
import { useMe } from '@/components/api/hooks';
import { Button } from '@/components/ui/button';
import { Dialog, DialogActions } from '@/components/ui/dialog';
import { Choice, Field, FieldGroup, Input } from '@/components/ui/field';
import { useTask } from '@/components/ui/use-task';
import type { IssuedKey } from '@/lib/keys/schemas';
import { createKey } from './api';
import { NewKeyDetails } from './new-key-details';
import { ScopePicker } from './scope-picker';

const MODES = [
  { mode: 'live', label: 'Live', description: 'Works with real data' },
  { mode: 'test', label: 'Test', description: 'For development and CI' },
] as const;

export function CreateKeyDialog({ onCreated, onClose }: { onCreated: () => void; onClose: () => void }) {
  const acceptedMode = useMe().data?.defaults.mode ?? 'any';
  const [name, setName] = useState('');
  const [scopes, setScopes] = useState<string[]>([]);
  const [chosenMode, setChosenMode] = useState<'live' | 'test'>();
  const [created, setCreated] = useState<IssuedKey>();
  const { busy, error, run } = useTask();
  const nameError = fieldError(error, 'name');
  const nameInput = useRef<HTMLInputElement>(null);

  // On a phone the name has scrolled out of sight by the time the form is sent.
  useEffect(() => {
    if (nameError) nameInput.current?.focus();
  }, [nameError]);

  if (created) {
    return (
      <Dialog
        title="Save your key"
        description={
          <>
            <bdi>{created.name}</bdi> is ready to use.
          </>
        }
      >
        <NewKeyDetails secret={created.key} onDone={onClose} />
      </Dialog>
    );
  }

  const mode = chosenMode ?? (acceptedMode === 'test' ? 'test' : 'live');
  const scopesError = fieldError(error, 'scopes');

  function submit(event: SyntheticEvent) {
    event.preventDefault();
    void run(async () => {
      setCreated(await createKey({ name, scopes, test_mode: mode === 'test' }));
      onCreated();
    });
  }

  return (
    <Dialog
      title="Create an API key"
      description="Give it only the scopes that it needs."
      onDismiss={busy ? undefined : onClose}
    >
      <form onSubmit={submit} className="grid grid-cols-1 gap-5">
        <Field label="Name" error={nameError}>
          <Input
            ref={nameInput}
            value={name}
            onChange={(event) => setName(event.target.value)}
            placeholder="Billing service"
            autoComplete="off"
            required
          />
        </Field>
        <FieldGroup
          label="Mode"
          hint={acceptedMode !== 'any' && `This server accepts only ${acceptedMode} keys.`}
        >
          <div className="grid grid-cols-2 gap-2">
            {MODES.map(({ mode: option, ...text }) => (
              <Choice
                key={option}
                type="radio"
                name="mode"
                checked={mode === option}
                onChange={() => setChosenMode(option)}
                {...text}
              />
            ))}
          </div>
        </FieldGroup>
        <ScopePicker value={scopes} onChange={setScopes} error={scopesError} />
        {error && !nameError && !scopesError && <ErrorNotice error={error} />}
        <DialogActions>
          <Button onClick={onClose} disabled={busy}>
            Cancel
          </Button>
          <Button type="submit" variant="primary" busy={busy}>
            Create key
          </Button>
        </DialogActions>
      </form>
    </Dialog>
  );
}
