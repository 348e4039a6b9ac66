import { keyPath } from '@/components/keys/api';
import { RequestLog } from '@/components/usage/request-log';
import { UsageSection } from '@/components/usage/usage-section';
import { Frame, type ViewProps } from './frame';

export interface KeyUsageProps extends ViewProps {
  keyId: string;
}

/** One key's chart and request log. */
export function KeyUsage({ keyId, ...view }: KeyUsageProps) {
  return (
    <Frame view={view} untitled>
      <UsageSection path={keyPath(keyId)} />
      <RequestLog keyId={keyId} />
    </Frame>
  );
}
