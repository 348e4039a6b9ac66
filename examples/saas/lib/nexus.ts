import { createNexusKeys } from '@nexus/auth';
import config from '@/nexus.config';

export const nexus = createNexusKeys({ config });
