import { useRef } from 'react';
import { useText } from '@/components/host/text';
import { Button } from '@/components/ui/button';
import { Field, Select } from '@/components/ui/field';
import { Heading } from '@/components/ui/heading';
import { filtersOf, operatorOf, type Parameter } from './openapi';
import { ParameterField } from './parameter-field';
import type { Entry } from './send';

/** Each column has several filters, so columns that have the same ones share a row. */
export function FilterList({ parameters }: { parameters: Parameter[] }) {
  const t = useText();
  const rows = new Map<string, string[]>();
  for (const [column, filters] of filtersOf(parameters)) {
    const operators = filters.map(operatorOf).join(' ');
    rows.set(operators, [...(rows.get(operators) ?? []), column]);
  }
  if (rows.size === 0) return null;
  return (
    <div>
      <Heading below={2} className="font-semibold">
        {t('Filters')}
      </Heading>
      <p className="mt-1.5 text-xs">
        {t('Write column=value, or add an operator, as in column.gt=value. Repeat .in for each value.')}
      </p>
      <ul className="divide-y text-xs">
        {[...rows].map(([operators, columns]) => (
          <li key={operators} className="py-1.5 wrap-anywhere">
            <code className="block font-semibold">{columns.join(', ')}</code>
            <code className="text-muted">{operators}</code>
          </li>
        ))}
      </ul>
    </div>
  );
}

interface FilterInputsProps {
  parameters: Parameter[];
  filters: Entry[];
  onChange: (filters: Entry[]) => void;
}

/** A row for each filter that the viewer has added. */
export function FilterInputs({ parameters, filters, onChange }: FilterInputsProps) {
  const t = useText();
  const add = useRef<HTMLButtonElement>(null);
  const columns = filtersOf(parameters);
  const first = parameters.find((parameter) => parameter['x-filter']);
  if (!first) return null;

  function row([parameter, text]: Entry, place: number) {
    const column = parameter['x-filter'] ?? '';
    const operators = columns.get(column) ?? [];
    const set = (to = parameter, value = '') =>
      onChange(filters.map((each, at) => (at === place ? [to, value] : each)));
    function setOperator(name: string) {
      const to = operators.find((each) => each.name === name);
      // What was typed stays, unless the new control could not show it.
      set(to, to?.schema?.enum || parameter.schema?.items ? '' : text);
    }
    function remove() {
      onChange(filters.filter((_, at) => at !== place));
      add.current?.focus();
    }
    return (
      <div
        key={place}
        role="group"
        aria-label={t('Filter {number}', { number: place + 1 })}
        className="grid grid-cols-2 gap-3 rounded-md border p-3"
      >
        <Field label={t('Column')}>
          <Select
            options={[...columns.keys()].map((name) => [name, name])}
            value={column}
            onValue={(name) => set(columns.get(name)?.[0])}
          />
        </Field>
        <Field label={t('Operator')}>
          <Select
            options={operators.map((each) => [each.name, operatorOf(each)])}
            value={parameter.name}
            onValue={setOperator}
          />
        </Field>
        <ParameterField
          label={t('Value')}
          entry={[parameter, text]}
          onValue={(value) => set(parameter, value)}
        />
        <Button variant="ghost" className="self-end justify-self-end" onClick={remove}>
          {t('Remove')}
        </Button>
      </div>
    );
  }

  return (
    <>
      {filters.map(row)}
      <Button
        ref={add}
        size="small"
        className="justify-self-start"
        onClick={() => onChange([...filters, [first, '']])}
      >
        {t('Add filter')}
      </Button>
    </>
  );
}
