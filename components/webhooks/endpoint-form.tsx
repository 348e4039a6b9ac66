import { useState, type ComponentProps } from 'react';
import { refusal } from '@/components/api/client';
import { FormDialog } from '@/components/api/form-dialog';
import { useMe } from '@/components/api/hooks';
import { Choice, Field, FieldGroup, Input } from '@/components/ui/field';
import { Segments } from '@/components/ui/segments';
import { EVENT_TYPES } from '@/lib/manage/webhooks/events';
import type { EndpointFields } from './api';

const MEANINGS: Record<(typeof EVENT_TYPES)[number], string> = {
  'key.created': 'A key is issued',
  'key.updated': 'It is edited, disabled or enabled',
  'key.rotated': 'It gets a successor',
  'key.revoked': 'It is revoked',
  'key.deleted': 'It is deleted',
  'key.expiring': 'It has 7 days or less to go',
  'key.expired': 'Its time is up',
  'key.leaked': 'Someone reports finding it',
  'key.quota_exhausted': 'Its quota is used up',
  'key.auth_failures': 'It is refused many times in minutes',
  'owner.limit_nearing': 'An owner has used 80% of a limit',
  'owner.limit_reached': 'An owner has reached a limit',
};

const MODES = ['All events', 'Chosen events'] as const;

type Frame = Pick<ComponentProps<typeof FormDialog>, 'title' | 'description' | 'submitLabel' | 'onClose'>;

interface EndpointFormProps extends Frame {
  initial?: EndpointFields;
  onSave: (fields: EndpointFields) => Promise<unknown>;
}

export function EndpointForm({ initial, onSave, ...frame }: EndpointFormProps) {
  const [url, setUrl] = useState(initial?.url ?? '');
  const [description, setDescription] = useState(initial?.description ?? '');
  const [events, setEvents] = useState(initial?.events ?? []);
  const admin = useMe().data?.admin;
  const [allOwners, setAllOwners] = useState(initial?.all_owners ?? false);
  const [all, setAll] = useState(events.length === 0);

  async function save() {
    // To the API an empty list means every event, the opposite of ticking none.
    if (!all && events.length === 0) throw refusal('events', 'Choose at least one event.');
    await onSave({ url, description, events: all ? [] : events, all_owners: allOwners });
  }

  return (
    <FormDialog {...frame} onSubmit={save}>
      <Field label="URL" name="url">
        <Input
          required
          inputMode="url"
          autoComplete="off"
          autoCapitalize="off"
          spellCheck={false}
          placeholder="https://example.com/hooks/keys"
          value={url}
          onValue={setUrl}
        />
      </Field>
      <Field label="Description" hint="Optional." name="description">
        <Input value={description} onValue={setDescription} />
      </Field>
      <FieldGroup label="Events" name="events">
        <Segments
          label="Which to send"
          options={MODES}
          value={MODES[all ? 0 : 1]}
          onChange={(mode) => setAll(mode === 'All events')}
        />
        {!all && (
          <div className="mt-2 grid grid-cols-1 gap-2 sm:grid-cols-2">
            {EVENT_TYPES.map((type) => (
              <Choice
                key={type}
                type="checkbox"
                label={<code className="text-[0.8125rem]">{type}</code>}
                description={MEANINGS[type]}
                checked={events.includes(type)}
                onChange={({ target }) =>
                  setEvents(target.checked ? [...events, type] : events.filter((other) => other !== type))
                }
              />
            ))}
          </div>
        )}
      </FieldGroup>
      {admin && (
        <Choice
          type="checkbox"
          label="Every owner"
          description="Hear about all owners, not only this one"
          checked={allOwners}
          onChange={({ target }) => setAllOwners(target.checked)}
        />
      )}
    </FormDialog>
  );
}
