import { useRead } from '@/components/api/hooks';
import { useText } from '@/components/host/text';
import { Input, Select } from '@/components/ui/field';
import { Notice } from '@/components/ui/notice';
import type { KeyOptions } from '@/lib/manage/keys/options';
import { BUILT_IN_METERS, type LimitDraft } from './limits';

export type MeterDraft = Pick<LimitDraft, 'meter' | 'typed'>;

/** The meters that an owner's requests are known to spend. Undefined until they have loaded. */
export const useKnownMeters = (owner: string | undefined, wanted = true) =>
  useRead<KeyOptions>(wanted ? '/keys/options' : null, { owner, include: 'meters' }).data?.meters;

interface MeterFieldProps {
  choices?: string[];
  value: MeterDraft;
  onChange: (edit: MeterDraft) => void;
  /** For the list, where no `Field` labels it. */
  label?: string;
}

/** A meter's name, chosen from a list, or else typed. */
export function MeterField({
  choices = BUILT_IN_METERS,
  value: { meter, typed },
  onChange,
  label,
}: MeterFieldProps) {
  const t = useText();
  const listed = typed || choices.includes(meter) ? choices : [...choices, meter];
  return (
    <div className="grid grid-cols-1 content-start gap-2">
      <Select
        aria-label={label}
        options={[...listed.map((name) => [name, t(name)]), ['', t('Another…')]]}
        value={typed ? '' : meter}
        onValue={(meter) => onChange({ meter, typed: meter === '' })}
      />
      {typed && (
        <Input
          // The id of a surrounding `Field` is the list's.
          id={undefined}
          aria-label={t('Its name')}
          placeholder={t('Its name')}
          autoCapitalize="off"
          required
          value={meter}
          onValue={(meter) => onChange({ meter, typed })}
        />
      )}
    </div>
  );
}

const stemOf = (meter: string) => meter.toLowerCase().replace(/[\W_]|s$/g, '');

/** A limit or credits on a misspelt meter look right, and do nothing. */
export function NewMeterNotice({ meter, known }: { meter: string; known?: string[] }) {
  const t = useText();
  const name = meter.trim();
  if (!name || !known || known.includes(name)) return null;
  const likely = known.find((other) => stemOf(other) === stemOf(name));
  const code = (text: string) => <code className="text-xs">{text}</code>;
  return (
    <Notice tone="warning">
      {t.rich('No request has used {meter} yet. This has no effect until one uses exactly that name.', {
        meter: code(name),
      })}{' '}
      {likely && t.rich('Did you mean {meter}?', { meter: code(likely) })}
    </Notice>
  );
}
