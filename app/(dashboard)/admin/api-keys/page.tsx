import { adminPage } from '@/components/auth/guards';
import { AllKeysPage } from '@/components/admin/all-keys-page';

export const metadata = { title: 'All keys' };

export default adminPage('/admin/api-keys', () => <AllKeysPage />);
