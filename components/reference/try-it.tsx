import { useState } from 'react';
import { Badge } from '@/components/ui/badge';
import { Button } from '@/components/ui/button';
import { CodeBlock } from '@/components/ui/code-block';
import { Field, Input, Textarea } from '@/components/ui/field';
import { Notice } from '@/components/ui/notice';
import { useTask } from '@/components/ui/use-task';
import { jsonSchemaOf, skeletonOf, type Operation } from './openapi';
import { addressOf, send, type Answer, type Credentials } from './send';

const quoted = (text: string) => `'${text.replaceAll("'", `'\\''`)}'`;

export function TryIt({ operation, credentials }: { operation: Operation; credentials: Credentials }) {
  const { method, parameters = [] } = operation;
  const schema = jsonSchemaOf(operation.requestBody);
  const [values, setValues] = useState<Record<string, string>>({});
  const [body, setBody] = useState(schema && JSON.stringify(skeletonOf(schema), null, 2));
  const [answer, setAnswer] = useState<Answer>();
  const { busy, error, run } = useTask();
  const address = addressOf(operation, values);
  const curl = [
    `${method === 'GET' ? 'curl' : `curl -X ${method}`} ${quoted(location.origin + address)}`,
    '-H "Authorization: Bearer $KEY"',
    ...(body ? [`--json ${quoted(body)}`] : []),
  ];

  return (
    <form
      className="grid grid-cols-1 content-start gap-4"
      onSubmit={(event) => {
        event.preventDefault();
        setAnswer(undefined);
        void run(() => send(method, address, body, credentials).then(setAnswer));
      }}
    >
      <h3 className="font-semibold">Try it</h3>
      <div className="grid grid-cols-1 gap-3 empty:hidden sm:grid-cols-2">
        {parameters.map(({ name, required }) => (
          <Field key={name} label={name}>
            <Input
              required={required}
              autoComplete="off"
              value={values[name] ?? ''}
              onValue={(text) => setValues({ ...values, [name]: text })}
            />
          </Field>
        ))}
      </div>
      {schema && (
        <Field label="Body">
          <Textarea autoComplete="off" value={body} onValue={setBody} />
        </Field>
      )}
      <CodeBlock label="Command" code={curl.join(' \\\n  ')} />
      <Button type="submit" variant="primary" busy={busy} className="justify-self-start">
        Send request
      </Button>
      {error && <Notice tone="danger">{error.message}</Notice>}
      <p role="status" className="font-medium empty:sr-only">
        {answer && (
          <>
            Status <Badge tone={answer.status < 400 ? 'success' : 'danger'}>{answer.status}</Badge>
          </>
        )}
      </p>
      {answer && (
        <pre
          role="group"
          aria-label="Response"
          tabIndex={0}
          className="max-h-96 overflow-y-auto rounded-md border bg-subtle p-3 text-xs whitespace-pre-wrap wrap-anywhere"
        >
          <span className="text-muted">{answer.headers}</span>
          {`\n\n${answer.body}`}
        </pre>
      )}
    </form>
  );
}
