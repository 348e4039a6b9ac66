import { Badge } from '@/components/ui/badge';

/** On a scope or plan that an app's config owns. */
export const ConfigMark = () => (
  <span title='The next "nexus-keys push" undoes changes that are made here'>
    <Badge tone="neutral">In config</Badge>
  </span>
);
