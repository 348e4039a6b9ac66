import { signedInPage } from '@/components/auth/guards';
import { OrgsPage } from '@/components/orgs/orgs-page';

export const metadata = { title: 'Organizations' };

export default signedInPage('/orgs', () => <OrgsPage />);
