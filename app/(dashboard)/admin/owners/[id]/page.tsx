import { adminPage } from '@/components/auth/guards';
import { OwnerPage } from '@/components/admin/owner-page';

export const metadata = { title: 'Owner' };

export default adminPage('/admin/owners/[id]', (id) => <OwnerPage id={id} />);
