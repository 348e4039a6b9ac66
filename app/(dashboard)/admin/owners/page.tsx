import { adminPage } from '@/components/auth/guards';
import { OwnersPage } from '@/components/admin/owners-page';

export const metadata = { title: 'Owners' };

export default adminPage('/admin/owners', () => <OwnersPage />);
