import { useId, useState } from 'react';
import { hasCode, mayHaveHappened, refusal } from '@/components/api/client';
import { FormDialog } from '@/components/api/form-dialog';
import { useHost } from '@/components/host/host';
import { phrase } from '@/components/host/phrase';
import { useText } from '@/components/host/text';
import { Choice, FieldGroup } from '@/components/ui/field';
import { NameField } from '@/components/ui/name-field';
import type { IssuedKey } from '@/lib/manage/keys/objects';
import { useKeyCalls, useOptions } from './api';
import { ExpiryField, readExpiry, USUAL_EXPIRY } from './expiry-field';
import { NewKeyDialog } from './new-key-dialog';
import { RuleFields } from './rule-fields';
import { draftOf, readRules } from './rules';
import { ScopePicker } from './scope-picker';

const MODES = [
  { mode: 'live', label: phrase('Live'), description: phrase('Works with real data') },
  { mode: 'test', label: phrase('Test'), description: phrase('For development and CI') },
] as const;

const ONLY = {
  live: phrase('This server accepts only live keys.'),
  test: phrase('This server accepts only test keys.'),
};

const MADE_UNSEEN = phrase(
  'Your earlier try made this key, but the answer was lost. Cancel, and rotate the key to get one that you can copy.',
);

interface CreateKeyDialogProps {
  /** An owner's id or `system`. Without it the key is the user's own. */
  owner?: string;
  ownerName?: string;
  onCreated: () => unknown;
  onClose: () => void;
}

export function CreateKeyDialog({ owner, ownerName, onCreated, onClose }: CreateKeyDialogProps) {
  const t = useText();
  const modeName = useId();
  const { hide } = useHost();
  const { create } = useKeyCalls();
  const options = useOptions(owner);
  const acceptedMode = options.data?.defaults.mode ?? 'any';
  const offersTest = options.data?.test_keys !== false;
  const [name, setName] = useState('');
  const [scopes, setScopes] = useState<string[]>([]);
  const [chosenMode, setChosenMode] = useState<'live' | 'test'>();
  const [expiry, setExpiry] = useState(USUAL_EXPIRY);
  const [rules, setRules] = useState(draftOf());
  const [created, setCreated] = useState<IssuedKey>();
  const [unansweredName, setUnansweredName] = useState<string>();
  if (created) return <NewKeyDialog issued={created} onDone={onClose} />;

  const mode = chosenMode ?? (acceptedMode === 'test' ? 'test' : 'live');

  function explainFailure(error: unknown): never {
    if (mayHaveHappened(error)) setUnansweredName(name);
    throw name === unansweredName && hasCode(error, 'DUPLICATE_NAME') ? refusal('name', MADE_UNSEEN) : error;
  }

  async function submit() {
    const request = { name, scopes, owner, test_mode: mode === 'test' };
    setCreated(
      await create({ ...request, ...readExpiry(expiry), ...readRules(rules, t.locale) }).catch(
        explainFailure,
      ),
    );
    onCreated();
  }

  return (
    <FormDialog
      title={t('Create an API key')}
      description={
        <>
          {ownerName && <>{t.rich('It will belong to {owner}.', { owner: <bdi>{ownerName}</bdi> })} </>}
          {t('Give it only the scopes that it needs.')}
        </>
      }
      submitLabel={t('Create key')}
      onSubmit={submit}
      onClose={onClose}
    >
      <NameField value={name} onValue={setName} placeholder={t('Billing service')} />
      {offersTest && !hide?.includes('mode') && (
        <FieldGroup label={t('Mode')} hint={acceptedMode !== 'any' && t(ONLY[acceptedMode])}>
          <div className="grid grid-cols-2 gap-2">
            {MODES.map(({ mode: option, label, description }) => (
              <Choice
                key={option}
                type="radio"
                name={modeName}
                checked={mode === option}
                onChange={() => setChosenMode(option)}
                label={t(label)}
                description={t(description)}
              />
            ))}
          </div>
        </FieldGroup>
      )}
      <ExpiryField value={expiry} onChange={setExpiry} />
      <ScopePicker options={options} value={scopes} onChange={setScopes} />
      <RuleFields owner={owner} value={rules} onChange={setRules} />
    </FormDialog>
  );
}
