import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/operations/table';

export const GET = route(OPERATIONS.verification.whoami);
