'use client';

import { useMemo, useState } from 'react';
import useSWRImmutable from 'swr/immutable';
import type { CallError } from '@/components/api/client';
import { Loaded } from '@/components/api/loaded';
import { PageHeader } from '@/components/ui/page-header';
import { Choice, Field, Input } from '@/components/ui/field';
import { Section } from '@/components/ui/section';
import { operationsOf, type OpenApi } from './openapi';
import { OperationRow } from './operation-row';
import type { Credentials } from './send';

const DOCUMENT = '/api/openapi.json';

function Operations({ api }: { api: OpenApi }) {
  const operations = useMemo(() => operationsOf(api), [api]);
  const [credentials, setCredentials] = useState<Credentials>({ token: '', useSession: false });
  return (
    <>
      <div className="card grid grid-cols-1 items-center gap-4 p-4 lg:grid-cols-2 lg:gap-8">
        <Field
          label="API key or access token"
          hint="Sent in the Authorization header, and forgotten when you leave this page."
        >
          {/* Not a password field, which browsers would offer to save. */}
          <Input
            autoComplete="off"
            autoCapitalize="off"
            spellCheck={false}
            className="not-placeholder-shown:[-webkit-text-security:disc]"
            placeholder="eco_api_…"
            value={credentials.token}
            onValue={(token) => setCredentials({ ...credentials, token })}
          />
        </Field>
        <Choice
          type="checkbox"
          label="Without a key, use my dashboard session"
          description="Either way, requests are real and change real data."
          checked={credentials.useSession}
          onChange={({ target }) => setCredentials({ ...credentials, useSession: target.checked })}
        />
      </div>
      {api.tags.map(({ name }) => (
        <Section key={name} title={name}>
          <div className="card divide-y overflow-hidden">
            {operations
              .filter(({ tags }) => tags.includes(name))
              .map((operation) => (
                <OperationRow
                  key={operation.method + operation.path}
                  operation={operation}
                  credentials={credentials}
                />
              ))}
          </div>
        </Section>
      ))}
    </>
  );
}

export function ReferencePage() {
  const api = useSWRImmutable<OpenApi, CallError>(DOCUMENT);
  return (
    <>
      <PageHeader
        title="API reference"
        description={api.data?.info.description}
        action={
          <a href={DOCUMENT} className="link">
            OpenAPI document
          </a>
        }
      />
      <Loaded what="the reference" from={api} rows={8}>
        {(loaded) => <Operations api={loaded} />}
      </Loaded>
    </>
  );
}
