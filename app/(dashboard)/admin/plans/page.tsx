import { AdminOnly, type QueryProps } from '@/components/auth/guards';
import { PlansPage } from '@/components/admin/plans-page';

export const metadata = { title: 'Plans' };

export default function Page({ searchParams }: QueryProps) {
  return (
    <AdminOnly path="/admin/plans" query={searchParams}>
      <PlansPage />
    </AdminOnly>
  );
}
