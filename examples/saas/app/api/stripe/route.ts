import { billing } from '@/lib/nexus';

export const POST = billing.webhook;
