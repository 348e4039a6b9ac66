import { useHost } from '@/components/host/host';
import { useText } from '@/components/host/text';
import { CodeBlock } from '@/components/ui/code-block';
import { SecretDialog } from '@/components/ui/secret-dialog';
import type { IssuedKey } from '@/lib/manage/keys/objects';

export function NewKeyDialog({ issued, onDone }: { issued: IssuedKey; onDone: () => void }) {
  const t = useText();
  const { tryUrl } = useHost();
  const name = <bdi>{issued.name}</bdi>;
  return (
    <SecretDialog
      title={t('Save your key')}
      description={
        issued.status === 'active'
          ? t.rich('{name} is ready to use.', { name })
          : t.rich('{name} works once you enable it.', { name })
      }
      warning={t('Copy this key now. It is not stored, so it cannot be shown again.')}
      onDone={onDone}
    >
      <CodeBlock label={t('API key')} code={issued.key} />
      {tryUrl && (
        <CodeBlock
          label={t('Try it')}
          code={`curl -H "Authorization: ApiKey ${issued.key}" ${new URL(tryUrl, location.href).href}`}
        />
      )}
    </SecretDialog>
  );
}
