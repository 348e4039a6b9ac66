import { OwnerUsageView } from '@/components/usage/owner-view';
import { Frame, type ViewProps } from './frame';

export interface OwnerUsageProps extends ViewProps {
  owner: string;
}

/** A customer's month so far, what is left of its limits and credits, and its budgets, which its admins can set. */
export function OwnerUsage(props: OwnerUsageProps) {
  return (
    <Frame view={props} untitled>
      <OwnerUsageView owner={props.owner} />
    </Frame>
  );
}
