import { AdminOnly, type QueryProps } from '@/components/auth/guards';
import { ScopesPage } from '@/components/admin/scopes-page';

export const metadata = { title: 'Scopes' };

export default function Page({ searchParams }: QueryProps) {
  return (
    <AdminOnly path="/admin/scopes" query={searchParams}>
      <ScopesPage />
    </AdminOnly>
  );
}
