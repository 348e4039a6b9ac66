import { ApiKeys } from '@nexus/auth/react';
import '@nexus/auth/react/styles.css';

export function TeamKeys({ teamId }: { teamId: string }) {
  return <ApiKeys api="/api/nexus" owner={`tenant:${teamId}`} tryUrl="/api/v1/projects" />;
}
