import { signedInPage } from '@/components/auth/guards';
import { WebhooksPage } from '@/components/webhooks/webhooks-page';

export const metadata = { title: 'Webhooks' };

export default signedInPage('/webhooks', () => <WebhooksPage />);
