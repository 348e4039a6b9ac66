import { AdminOnly, type QueryProps } from '@/components/auth/guards';
import { AllKeysPage } from '@/components/admin/all-keys-page';

export const metadata = { title: 'All keys' };

export default function Page({ searchParams }: QueryProps) {
  return (
    <AdminOnly path="/admin/api-keys" query={searchParams}>
      <AllKeysPage />
    </AdminOnly>
  );
}
