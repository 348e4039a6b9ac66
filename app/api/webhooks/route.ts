import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/manage/operations/table';

export const GET = route(OPERATIONS.webhooks.list);
export const POST = route(OPERATIONS.webhooks.create);
