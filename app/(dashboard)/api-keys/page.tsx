import { signedInPage } from '@/components/auth/guards';
import { KeysPage } from '@/components/dashboard/keys-page';

export const metadata = { title: 'API keys' };

export default signedInPage('/api-keys', () => <KeysPage />);
