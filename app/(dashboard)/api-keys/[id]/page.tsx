import { signedInPage } from '@/components/auth/guards';
import { KeyPage } from '@/components/dashboard/key-page';

export const metadata = { title: 'API key' };

export default signedInPage('/api-keys/[id]', (id) => <KeyPage id={id} />);
