import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/manage/operations/table';

export const GET = route(OPERATIONS.keys.get);
export const PATCH = route(OPERATIONS.keys.update);
export const DELETE = route(OPERATIONS.keys.delete);
