'use client';

import { useMemo, useState } from 'react';
import useSWRImmutable from 'swr/immutable';
import type { CallError } from '@/components/api/client';
import { Loaded } from '@/components/api/loaded';
import { useText } from '@/components/host/text';
import { Choice, Field, Input } from '@/components/ui/field';
import { PageHeader } from '@/components/ui/page-header';
import { Section } from '@/components/ui/section';
import { operationsOf, serverOf, type OpenApi, type Operation } from './openapi';
import { OperationRow } from './operation-row';

interface ReferenceProps {
  /** The address of an OpenAPI 3.1 document. */
  spec: string;
  /** Our own API also takes an access token, or the dashboard's session. */
  dashboard?: boolean;
}

function Operations({ api, spec, dashboard }: ReferenceProps & { api: OpenApi }) {
  const t = useText();
  const operations = useMemo(() => operationsOf(api), [api]);
  const [token, setToken] = useState('');
  const [useSession, setUseSession] = useState(false);
  const target = { server: serverOf(api, spec), token, useSession };
  const tagsOf = ({ tags }: Operation) => (tags?.length ? tags : [t('Routes')]);
  const described = new Map(api.tags?.map(({ name, description }) => [name, description]));
  const sections = new Set([...described.keys(), ...operations.flatMap(tagsOf)]);
  return (
    <>
      <div className="card grid grid-cols-1 items-center gap-4 p-4 @4xl:grid-cols-2 @4xl:gap-8">
        <Field
          label={dashboard ? 'API key or access token' : t('API key')}
          hint={t('Sent in the Authorization header, and forgotten when you leave this page.')}
        >
          {/* Not a password field, which browsers would offer to save. */}
          <Input
            autoComplete="off"
            autoCapitalize="off"
            spellCheck={false}
            className="[-webkit-text-security:disc]"
            value={token}
            onValue={setToken}
          />
        </Field>
        {dashboard ? (
          <Choice
            type="checkbox"
            label="Without a key, use my dashboard session"
            description="Either way, requests are real and change real data."
            checked={useSession}
            onChange={(event) => setUseSession(event.target.checked)}
          />
        ) : (
          <p className="text-muted wrap-anywhere">
            {t.rich('Requests go to {server}. They are real, and change real data.', {
              server: <code className="text-[0.8125rem] text-ink">{target.server}</code>,
            })}
          </p>
        )}
      </div>
      {[...sections].map((name) => (
        <Section key={name} title={name} description={described.get(name)}>
          <div className="card divide-y overflow-hidden">
            {operations
              .filter((operation) => tagsOf(operation).includes(name))
              .map((operation) => (
                <OperationRow key={operation.method + operation.path} operation={operation} target={target} />
              ))}
          </div>
        </Section>
      ))}
    </>
  );
}

export function ReferencePage(props: ReferenceProps) {
  const t = useText();
  const api = useSWRImmutable<OpenApi, CallError>(props.spec);
  return (
    <>
      <PageHeader
        title={api.data?.info?.title ?? t('API reference')}
        description={api.data?.info?.description}
        action={
          <a href={props.spec} className="link">
            {t('OpenAPI document')}
          </a>
        }
      />
      <Loaded what={t('the reference')} from={api} rows={8}>
        {(loaded) => <Operations api={loaded} {...props} />}
      </Loaded>
    </>
  );
}
