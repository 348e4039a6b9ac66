import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/manage/operations/table';

export const GET = route(OPERATIONS.webhooks.get);
export const PATCH = route(OPERATIONS.webhooks.update);
export const DELETE = route(OPERATIONS.webhooks.delete);
