import { adminPage } from '@/components/auth/guards';
import { PlansPage } from '@/components/admin/plans-page';

export const metadata = { title: 'Plans' };

export default adminPage('/admin/plans', () => <PlansPage />);
