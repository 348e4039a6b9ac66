import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/manage/operations/table';

export const POST = route(OPERATIONS.webhooks.resend);
