import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/manage/operations/table';

export const PUT = route(OPERATIONS.plans.put);
export const DELETE = route(OPERATIONS.plans.delete);
