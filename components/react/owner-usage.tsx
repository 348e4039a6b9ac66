import { OwnerUsageView } from '@/components/usage/owner-view';
import { Frame, type ViewProps } from './frame';

/** The props of `<OwnerUsage>`. */
export interface OwnerUsageProps extends ViewProps {
  owner: string;
}

/**
 * A customer's month so far, what is left of its limits and credits, and its budgets, which its admins can set. It
 * calls `nexus.handlers()` at `api`, and needs `@nexus/auth/react/styles.css`.
 *
 * @example
 * <OwnerUsage api="/api/nexus" owner={`tenant:${team.id}`} />
 */
export function OwnerUsage(props: OwnerUsageProps) {
  return (
    <Frame view={props} untitled>
      <OwnerUsageView owner={props.owner} />
    </Frame>
  );
}
