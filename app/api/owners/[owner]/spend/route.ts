import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/operations/table';

export const POST = route(OPERATIONS.owners.spend);
