import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/manage/operations/table';

export const PATCH = route(OPERATIONS.scopes.update);
export const DELETE = route(OPERATIONS.scopes.delete);
