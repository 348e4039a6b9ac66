import { useText } from '@/components/host/text';
import { describeType, objectIn, type Schema } from './openapi';

interface FieldsProps {
  of: Schema;
  /** In a response nearly everything is required, so saying so is noise. */
  markRequired?: boolean;
}

/** An object's fields, with those of nested objects folded away. */
export function Fields({ of, markRequired }: FieldsProps) {
  const t = useText();
  return (
    <ul className="divide-y text-xs">
      {Object.entries(of.properties ?? {}).map(([name, schema]) => {
        const nested = objectIn(schema);
        return (
          <li key={name} className="py-1.5 wrap-anywhere">
            <code className="mr-2 font-semibold">{name}</code>{' '}
            <span className="text-muted">{describeType(schema, t)}</span>
            {schema.default !== undefined && (
              <span className="text-muted">
                , {t('default {value}', { value: JSON.stringify(schema.default) })}
              </span>
            )}
            {markRequired && of.required?.includes(name) && (
              <span className="ml-2 text-warning"> {t('required')}</span>
            )}
            {schema.description && <p className="mt-0.5">{schema.description}</p>}
            {nested && (
              <details>
                <summary className="cursor-pointer py-1 text-accent">
                  {t('Fields of {name}', { name })}
                </summary>
                <div className="border-l pl-3">
                  <Fields of={nested} markRequired={markRequired} />
                </div>
              </details>
            )}
          </li>
        );
      })}
    </ul>
  );
}
