import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/manage/operations/table';

export const GET = route(OPERATIONS.orgs.list);
export const POST = route(OPERATIONS.orgs.create);
