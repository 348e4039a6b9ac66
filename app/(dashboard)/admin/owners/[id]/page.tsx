import { AdminOnly, type QueryProps } from '@/components/auth/guards';
import { OwnerPage } from '@/components/admin/owner-page';

export const metadata = { title: 'Owner' };

export default async function Page({
  params,
  searchParams,
}: QueryProps & { params: Promise<{ id: string }> }) {
  const { id } = await params;
  return (
    <AdminOnly path={`/admin/owners/${id}`} query={searchParams}>
      <OwnerPage id={id} />
    </AdminOnly>
  );
}
