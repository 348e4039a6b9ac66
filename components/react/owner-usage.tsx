import { OwnerUsageView } from '@/components/usage/owner-view';
import { Frame, type ViewProps } from './frame';

export interface OwnerUsageProps extends ViewProps {
  owner: string;
}

/** What a customer has used of each limit, what is left, when it resets, and their credits. */
export function OwnerUsage(props: OwnerUsageProps) {
  return (
    <Frame view={props} untitled>
      <OwnerUsageView owner={props.owner} />
    </Frame>
  );
}
