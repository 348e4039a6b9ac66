import { ChevronRight } from 'lucide-react';
import { useState } from 'react';
import { Badge } from '@/components/ui/badge';
import type { Tone } from '@/components/ui/tones';
import { Fields } from './fields';
import { jsonSchemaOf, objectIn, type Operation, type Schema } from './openapi';
import type { Credentials } from './send';
import { TryIt } from './try-it';

const METHOD_TONES: Record<string, Tone> = { GET: 'info', POST: 'success', DELETE: 'danger' };

function Part({ title, schema, markRequired }: { title: string; schema?: Schema; markRequired?: boolean }) {
  if (!schema || Object.keys(schema.properties ?? {}).length === 0) return null;
  return (
    <div>
      <h3 className="font-semibold">{title}</h3>
      <Fields of={schema} markRequired={markRequired} />
    </div>
  );
}

function Reference({ description, parameters = [], requestBody, responses }: Operation) {
  const success = Object.entries(responses).find(([status]) => status.startsWith('2'))?.[1];
  const asObject = {
    properties: Object.fromEntries(
      parameters.map(({ name, schema, description }) => [name, { description, ...schema }]),
    ),
    required: parameters.filter(({ required }) => required).map(({ name }) => name),
  };
  return (
    <div className="grid grid-cols-1 content-start gap-4">
      <p>{description}</p>
      <Part title="Parameters" schema={asObject} markRequired />
      <Part title="Request fields" schema={objectIn(jsonSchemaOf(requestBody))} markRequired />
      <Part title="Response fields" schema={objectIn(jsonSchemaOf(success))} />
      <div>
        <h3 className="font-semibold">Statuses</h3>
        <ul className="text-xs">
          {Object.entries(responses).map(([status, response]) => (
            <li key={status} className="mt-1.5 flex gap-2">
              <code className="font-semibold">{status}</code> {response.description.replaceAll('`', '')}
            </li>
          ))}
        </ul>
      </div>
    </div>
  );
}

export function OperationRow({ operation, credentials }: { operation: Operation; credentials: Credentials }) {
  // Rendered on first opening, and then kept with whatever was typed into it.
  const [opened, setOpened] = useState(false);
  const { method, anyMethod, path, summary } = operation;
  return (
    <details className="group" onToggle={() => setOpened(true)}>
      <summary className="flex cursor-pointer list-none items-center gap-3 px-4 py-2.5 -outline-offset-2 hover:bg-subtle [&::-webkit-details-marker]:hidden">
        <Badge tone={METHOD_TONES[method] ?? 'warning'} className="w-16 shrink-0 text-center font-mono">
          {anyMethod ? 'ANY' : method}
        </Badge>{' '}
        <span className="flex min-w-0 flex-1 flex-col gap-x-4 md:flex-row md:items-center md:justify-between">
          <code className="text-[0.8125rem] font-medium wrap-anywhere">{path}</code>{' '}
          <span className="text-muted">{summary}</span>
        </span>
        <ChevronRight className="size-4 shrink-0 text-muted group-open:rotate-90" aria-hidden />
      </summary>
      {opened && (
        <div className="grid grid-cols-1 gap-8 border-t p-4 lg:grid-cols-2">
          <Reference {...operation} />
          <TryIt operation={operation} credentials={credentials} />
        </div>
      )}
    </details>
  );
}
