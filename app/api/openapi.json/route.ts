import { route } from '@/lib/entries/route';
import { referenceOperation } from '@/lib/manage/operations/openapi';

export const GET = route(referenceOperation);
