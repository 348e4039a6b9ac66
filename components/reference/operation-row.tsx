import { ChevronRight } from 'lucide-react';
import { useState } from 'react';
import { useText } from '@/components/host/text';
import { Badge } from '@/components/ui/badge';
import { Heading } from '@/components/ui/heading';
import type { Tone } from '@/components/ui/tones';
import { Fields } from './fields';
import { FilterList } from './filters';
import { jsonSchemaOf, objectIn, type Operation, type Schema } from './openapi';
import type { Target } from './send';
import { TryIt } from './try-it';

const METHOD_TONES: Record<string, Tone> = { GET: 'info', POST: 'success', DELETE: 'danger' };

function Part({ title, schema, markRequired }: { title: string; schema?: Schema; markRequired?: boolean }) {
  if (!schema || Object.keys(schema.properties ?? {}).length === 0) return null;
  return (
    <div>
      <Heading below={2} className="font-semibold">
        {title}
      </Heading>
      <Fields of={schema} markRequired={markRequired} />
    </div>
  );
}

function Reference({ description, parameters, requestBody, responses = {} }: Operation) {
  const t = useText();
  const success = Object.entries(responses).find(([status]) => status.startsWith('2'))?.[1];
  const asObject = {
    properties: Object.fromEntries(
      parameters
        .filter((each) => !each['x-filter'])
        .map(({ name, schema, description }) => [
          name,
          { ...schema, description: description ?? schema?.description },
        ]),
    ),
    required: parameters.filter(({ required }) => required).map(({ name }) => name),
  };
  return (
    <div className="grid grid-cols-1 content-start gap-4">
      {description && <p className="wrap-anywhere">{description}</p>}
      <Part title={t('Parameters')} schema={asObject} markRequired />
      <FilterList parameters={parameters} />
      <Part title={t('Request fields')} schema={objectIn(jsonSchemaOf(requestBody))} markRequired />
      <Part title={t('Response fields')} schema={objectIn(jsonSchemaOf(success))} />
      <div>
        <Heading below={2} className="font-semibold">
          {t('Statuses')}
        </Heading>
        <ul className="text-xs">
          {Object.entries(responses).map(([status, response]) => (
            <li key={status} className="mt-1.5 flex gap-2">
              <code className="font-semibold">{status}</code> {response.description?.replaceAll('`', '')}
            </li>
          ))}
        </ul>
      </div>
    </div>
  );
}

export function OperationRow({ operation, target }: { operation: Operation; target: Target }) {
  // Rendered on first opening, and then kept with whatever was typed into it.
  const [opened, setOpened] = useState(false);
  const { method, anyMethod, path, summary } = operation;
  return (
    <details className="group" onToggle={() => setOpened(true)}>
      <summary className="flex cursor-pointer list-none items-center gap-3 px-4 py-2.5 -outline-offset-2 hover:bg-subtle [&::-webkit-details-marker]:hidden">
        <Badge tone={METHOD_TONES[method] ?? 'warning'} className="w-16 shrink-0 text-center font-mono">
          {anyMethod ? 'ANY' : method}
        </Badge>{' '}
        <span className="flex min-w-0 flex-1 flex-col gap-x-4 @2xl:flex-row @2xl:items-center @2xl:justify-between">
          <code className="text-[0.8125rem] font-medium wrap-anywhere">{path}</code>{' '}
          <span className="text-muted wrap-anywhere">{summary}</span>
        </span>
        <ChevronRight className="size-4 shrink-0 text-muted group-open:rotate-90" aria-hidden />
      </summary>
      {opened && (
        <div className="grid grid-cols-1 gap-8 border-t p-4 @4xl:grid-cols-2">
          <Reference {...operation} />
          <TryIt operation={operation} target={target} />
        </div>
      )}
    </details>
  );
}
