import { adminPage } from '@/components/auth/guards';
import { ScopesPage } from '@/components/admin/scopes-page';

export const metadata = { title: 'Scopes' };

export default adminPage('/admin/scopes', () => <ScopesPage />);
