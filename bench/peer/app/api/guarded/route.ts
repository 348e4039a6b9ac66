import { peerRoute } from '../../../auth';

export const GET = peerRoute('standard');
