import { signedInPage } from '@/components/auth/guards';
import { RequestsPage } from '@/components/overview/requests-page';

export const metadata = { title: 'Requests' };

export default signedInPage('/requests', () => <RequestsPage />);
