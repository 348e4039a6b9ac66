import { Field, Input } from './field';

interface NameFieldProps {
  value: string;
  onChange: (name: string) => void;
  placeholder?: string;
  hint?: string;
  error?: string;
}

export function NameField({ value, onChange, placeholder, ...note }: NameFieldProps) {
  return (
    <Field label="Name" {...note}>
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
