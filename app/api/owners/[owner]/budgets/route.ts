import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/manage/operations/table';

export const PUT = route(OPERATIONS.owners.setBudgets);
