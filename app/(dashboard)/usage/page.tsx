import { signedInPage } from '@/components/auth/guards';
import { UsagePage } from '@/components/dashboard/usage-page';

export const metadata = { title: 'Usage' };

export default signedInPage('/usage', () => <UsagePage />);
