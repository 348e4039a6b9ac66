import { keyPath } from '@/components/keys/api';
import { RequestLog } from '@/components/usage/request-log';
import { UsageSection } from '@/components/usage/usage-section';
import { Frame, type ViewProps } from './frame';

/** The props of `<KeyUsage>`. */
export interface KeyUsageProps extends ViewProps {
  keyId: string;
}

/**
 * One key's chart and request log. It calls `nexus.handlers()` at `api`, and needs `@nexus/auth/react/styles.css`.
 *
 * @example
 * <KeyUsage api="/api/nexus" owner={`tenant:${team.id}`} keyId={id} />
 */
export function KeyUsage({ keyId, ...view }: KeyUsageProps) {
  return (
    <Frame view={view} untitled>
      <UsageSection path={keyPath(keyId)} />
      <RequestLog keyId={keyId} />
    </Frame>
  );
}
