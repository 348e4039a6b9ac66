import { useState } from 'react';
import { CallError } from '@/components/api/client';
import { editOf } from '@/components/api/edit';
import { FormDialog } from '@/components/api/form-dialog';
import { useApi } from '@/components/api/hooks';
import { phrase } from '@/components/host/phrase';
import { useText } from '@/components/host/text';
import { ownerPath } from '@/components/keys/api';
import { LimitFields } from '@/components/keys/limit-fields';
import { draftLimits, NEW_LIMIT, readLimits } from '@/components/keys/limits';
import { Button } from '@/components/ui/button';
import { Section } from '@/components/ui/section';
import type { OwnerDetail } from '@/lib/manage/owners/read';
import { metersOf } from './allowance';
import { LimitTile, Tiles } from './tiles';

interface BudgetsProps {
  owner: OwnerDetail;
  onChanged: () => unknown;
}

/** The host's framework answers 405 by itself, with no words, if the route's file does not export PUT. */
function explainMissingPut(error: unknown): never {
  if (!(error instanceof CallError && error.status === 405)) throw error;
  throw new CallError(405, {
    error: phrase(
      'This app cannot save budgets yet. Its developer needs to export PUT from the route that calls handlers().',
    ),
  });
}

function BudgetsDialog({ owner, onChanged, onClose }: BudgetsProps & { onClose: () => void }) {
  const t = useText();
  const { call } = useApi();
  // The owner is read again whenever the window gains the focus.
  const [opened] = useState(owner.budgets.map(({ meter, limit, per }) => ({ meter, limit, per })));
  const [drafts, setDrafts] = useState(opened.length > 0 ? draftLimits(opened) : [NEW_LIMIT]);
  async function save() {
    const edit = editOf({ budgets: opened }, { budgets: readLimits(drafts, t.locale, 'budgets') });
    if (edit) await call('PUT', `${ownerPath(owner.id)}/budgets`, edit).catch(explainMissingPut);
    await onChanged();
    onClose();
  }
  return (
    <FormDialog
      title={t('Set budgets')}
      description={t('Once a budget is used up, requests that need it are refused until it resets.')}
      submitLabel={t('Save budgets')}
      onSubmit={save}
      onClose={onClose}
    >
      <LimitFields
        name="budgets"
        label={t('Budgets')}
        hint={t('What credits pay for counts too. A day starts at midnight UTC.')}
        owner={owner.id}
        unlisted={metersOf(owner).includes('cost') ? undefined : 'cost'}
        value={drafts}
        onChange={setDrafts}
      />
    </FormDialog>
  );
}

/** Nothing, if there are none and the viewer cannot set one. */
export function Budgets({ editable, ...props }: BudgetsProps & { editable: boolean }) {
  const t = useText();
  const [editing, setEditing] = useState(false);
  const { budgets } = props.owner;
  const any = budgets.length > 0;
  if (!any && !editable) return null;
  return (
    <Section
      title={t('Budgets')}
      description={
        any
          ? t('All keys stop at these, even with credits left.')
          : t('Cap what all keys use in a day or a month.')
      }
      action={
        editable && (
          <Button onClick={() => setEditing(true)}>{any ? t('Edit budgets') : t('Set a budget')}</Button>
        )
      }
    >
      {any && (
        <Tiles>
          {budgets.map((budget) => (
            <LimitTile key={`${budget.meter} ${budget.per}`} balance={budget} />
          ))}
        </Tiles>
      )}
      {editing && <BudgetsDialog {...props} onClose={() => setEditing(false)} />}
    </Section>
  );
}
