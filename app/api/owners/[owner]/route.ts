import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/manage/operations/table';

export const GET = route(OPERATIONS.owners.get);
export const PATCH = route(OPERATIONS.owners.update);
export const DELETE = route(OPERATIONS.owners.delete);
