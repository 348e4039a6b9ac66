import { useState } from 'react';
import { CodeBlock } from '@/components/ui/code-block';
import { ConfirmDialog } from '@/components/ui/confirm-dialog';
import { SecretDialog } from '@/components/ui/secret-dialog';
import type { Endpoint } from '@/lib/manage/webhooks/endpoints';
import { createEndpoint, deleteEndpoint, rotateSecret, saveEndpoint, updateEndpoint } from './api';
import { EndpointForm } from './endpoint-form';

const CONFIRMED = {
  Disable: {
    effect: 'misses every event until you enable it again. Its pending deliveries wait.',
    run: (id: string) => updateEndpoint(id, { enabled: false }),
  },
  Enable: {
    effect: 'gets new events again, and its pending deliveries.',
    run: (id: string) => updateEndpoint(id, { enabled: true }),
  },
  Delete: {
    effect: 'is removed, with its signing secret and its deliveries. This cannot be undone.',
    run: deleteEndpoint,
  },
};

export type EndpointAction = 'Edit' | 'Rotate secret' | keyof typeof CONFIRMED;

export type EndpointIntent =
  { action: 'Add'; owner?: string } | { action: EndpointAction; endpoint: Endpoint };

interface EndpointDialogProps {
  intent: EndpointIntent;
  onAdded: (id: string) => void;
  onChanged: () => Promise<unknown>;
  onClose: () => void;
}

export function EndpointDialog({ intent, onAdded, onChanged, onClose }: EndpointDialogProps) {
  const [secret, setSecret] = useState<string>();
  if (secret) {
    return (
      <SecretDialog
        title="Save your signing secret"
        description="Your server verifies each message with it, using any Standard Webhooks library."
        warning="Copy this secret now. It cannot be shown again."
        onDone={onClose}
      >
        <CodeBlock label="Signing secret" code={secret} />
      </SecretDialog>
    );
  }
  if (intent.action === 'Add') {
    return (
      <EndpointForm
        title="Add an endpoint"
        description="Each event is sent to it as a signed POST request."
        submitLabel="Add endpoint"
        onSave={async (fields) => {
          const endpoint = await createEndpoint(fields, intent.owner);
          setSecret(endpoint.secret);
          onAdded(endpoint.id);
        }}
        onClose={onClose}
      />
    );
  }
  const { action, endpoint } = intent;
  if (action === 'Edit') {
    return (
      <EndpointForm
        title="Edit endpoint"
        description="Its signing secret stays the same."
        submitLabel="Save changes"
        initial={endpoint}
        onSave={(fields) => saveEndpoint(endpoint, fields).then(onChanged).then(onClose)}
        onClose={onClose}
      />
    );
  }
  const url = <code className="text-xs text-ink">{endpoint.url}</code>;
  if (action === 'Rotate secret') {
    return (
      <ConfirmDialog
        title="Rotate this endpoint's secret?"
        description={
          <>
            {url} gets a new signing secret, and keeps its deliveries. The present secret also signs for 24
            hours.
            {endpoint.old_secret_expires_at && ' The one before it stops signing now.'}
          </>
        }
        confirmLabel="Rotate secret"
        variant="primary"
        onConfirm={() => rotateSecret(endpoint.id).then((rotated) => setSecret(rotated.secret))}
        onDone={() => void onChanged()}
        onClose={onClose}
      />
    );
  }
  const { effect, run } = CONFIRMED[action];
  return (
    <ConfirmDialog
      title={`${action} this endpoint?`}
      description={
        <>
          {url} {effect}
        </>
      }
      confirmLabel={`${action} endpoint`}
      variant={action === 'Enable' ? 'primary' : 'danger'}
      onConfirm={() => run(endpoint.id).then(onChanged)}
      onClose={onClose}
    />
  );
}
