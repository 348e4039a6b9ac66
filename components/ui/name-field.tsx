import { useText } from '@/components/host/text';
import { Field, Input } from './field';

interface NameFieldProps {
  value: string;
  onChange: (name: string) => void;
  placeholder?: string;
  hint?: string;
  error?: string;
}

export function NameField({ value, onChange, placeholder, ...note }: NameFieldProps) {
  const t = useText();
  return (
    <Field label={t('Name')} {...note}>
      <Input
        value={value}
        onChange={({ target }) => onChange(target.value)}
        placeholder={placeholder}
        autoComplete="off"
        required
      />
    </Field>
  );
}
