import { AdminOnly, type QueryProps } from '@/components/auth/guards';
import { OwnersPage } from '@/components/admin/owners-page';

export const metadata = { title: 'Owners' };

export default function Page({ searchParams }: QueryProps) {
  return (
    <AdminOnly path="/admin/owners" query={searchParams}>
      <OwnersPage />
    </AdminOnly>
  );
}
