import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/manage/operations/table';

export const GET = route(OPERATIONS.service.cronByGet);
export const POST = route(OPERATIONS.service.cronByPost);
