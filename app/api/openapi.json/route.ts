import { route } from '@/lib/entries/route';
import { referenceOperation } from '@/lib/operations/openapi';

export const GET = route(referenceOperation);
