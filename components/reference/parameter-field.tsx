import { useText } from '@/components/host/text';
import { Field, Input, Select, Textarea } from '@/components/ui/field';
import type { Entry } from './send';

interface ParameterFieldProps {
  label: string;
  entry: Entry;
  onValue: (text: string) => void;
}

export function ParameterField({
  label,
  entry: [{ schema, required }, value],
  onValue,
}: ParameterFieldProps) {
  const t = useText();
  const control = { required, value, onValue, autoComplete: 'off' };
  const options = schema?.enum && ['', ...schema.enum].map((each) => [String(each), String(each)]);
  const Typed = schema?.items ? Textarea : Input;
  return (
    <Field label={label} hint={schema?.items && t('One value on each line.')}>
      {options ? <Select options={options} {...control} /> : <Typed {...control} />}
    </Field>
  );
}
