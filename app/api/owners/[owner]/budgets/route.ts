import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/operations/table';

export const PUT = route(OPERATIONS.owners.setBudgets);
