'use client';

import { useRef, useState } from 'react';
import { CodeBlock } from '@/components/ui/code-block';
import { ConfirmDialog } from '@/components/ui/confirm-dialog';
import { SecretDialog } from '@/components/ui/secret-dialog';
import type { Endpoint } from '@/lib/webhooks/endpoints';
import { createEndpoint, deleteEndpoint, rotateSecret, updateEndpoint } from './api';
import { EndpointForm } from './endpoint-form';

function SigningSecretDialog({ secret, onDone }: { secret: string; onDone: () => void }) {
  return (
    <SecretDialog
      title="Save your signing secret"
      description="Your server verifies each message with it, using any Standard Webhooks library."
      warning="Copy this secret now. It cannot be shown again."
      onDone={onDone}
    >
      <CodeBlock label="Signing secret" code={secret} />
    </SecretDialog>
  );
}

interface AddEndpointDialogProps {
  owner?: string;
  onAdded: (id: string) => void;
  onClose: () => void;
}

export function AddEndpointDialog({ owner, onAdded, onClose }: AddEndpointDialogProps) {
  const [secret, setSecret] = useState<string>();
  if (secret) return <SigningSecretDialog secret={secret} onDone={onClose} />;
  return (
    <EndpointForm
      title="Add an endpoint"
      description="Each event is sent to it as a signed POST request."
      submitLabel="Add endpoint"
      onSave={async (fields) => {
        const endpoint = await createEndpoint(fields, owner);
        setSecret(endpoint.secret);
        onAdded(endpoint.id);
      }}
      onClose={onClose}
    />
  );
}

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

export interface EndpointIntent {
  action: 'Edit' | 'Rotate secret' | keyof typeof CONFIRMED;
  endpoint: Endpoint;
}

type EndpointDialogProps = EndpointIntent & { onChanged: () => Promise<unknown>; onClose: () => void };

function RotateSecretDialog({ endpoint, onChanged, onClose }: Omit<EndpointDialogProps, 'action'>) {
  const [secret, setSecret] = useState<string>();
  // The confirmation closes itself when it is done, which must not take the secret with it.
  const rotated = useRef(false);
  if (secret) return <SigningSecretDialog secret={secret} onDone={onClose} />;
  return (
    <ConfirmDialog
      title="Rotate this endpoint's secret?"
      description={
        <>
          <code className="text-xs text-ink">{endpoint.url}</code> gets a new signing secret, and keeps its
          deliveries. The present secret also signs for 24 hours.
          {endpoint.old_secret_expires_at && ' The one before it stops signing now.'}
        </>
      }
      confirmLabel="Rotate secret"
      variant="primary"
      onConfirm={async () => {
        setSecret((await rotateSecret(endpoint.id)).secret);
        rotated.current = true;
        void onChanged();
      }}
      onClose={() => rotated.current || onClose()}
    />
  );
}

export function EndpointDialog({ action, ...props }: EndpointDialogProps) {
  if (action === 'Rotate secret') return <RotateSecretDialog {...props} />;
  const { endpoint, onChanged, onClose } = props;
  if (action === 'Edit') {
    return (
      <EndpointForm
        title="Edit endpoint"
        description="Its signing secret stays the same."
        submitLabel="Save changes"
        initial={endpoint}
        onSave={(fields) => updateEndpoint(endpoint.id, fields).then(onChanged).then(onClose)}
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
          <code className="text-xs text-ink">{endpoint.url}</code> {effect}
        </>
      }
      confirmLabel={`${action} endpoint`}
      variant={action === 'Enable' ? 'primary' : 'danger'}
      onConfirm={() => run(endpoint.id).then(onChanged)}
      onClose={onClose}
    />
  );
}
