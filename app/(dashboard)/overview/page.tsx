import { signedInPage } from '@/components/auth/guards';
import { OverviewPage } from '@/components/overview/overview-page';

export const metadata = { title: 'Overview' };

export default signedInPage('/overview', () => <OverviewPage />);
