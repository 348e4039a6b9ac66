import { createNexusKeys } from '@nexus/auth';

export const nexus = createNexusKeys();
