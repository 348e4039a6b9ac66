import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/manage/operations/table';

export const GET = route(OPERATIONS.owners.credits);
export const POST = route(OPERATIONS.owners.addCredits);
