import { createNexusKeys } from '@nexus/auth';

export const nexus = createNexusKeys({ apiKeyRole: 'eco_key_holder' });
