import { route } from '@/lib/entries/route';
import { OPERATIONS } from '@/lib/manage/operations/table';

export const GET = route(OPERATIONS.verification.authorizeGET);
export const HEAD = route(OPERATIONS.verification.authorizeHEAD);
export const POST = route(OPERATIONS.verification.authorizePOST);
export const PUT = route(OPERATIONS.verification.authorizePUT);
export const PATCH = route(OPERATIONS.verification.authorizePATCH);
export const DELETE = route(OPERATIONS.verification.authorizeDELETE);
export const OPTIONS = route(OPERATIONS.verification.authorizeOPTIONS);
