import { SignedIn, type QueryProps } from '@/components/auth/guards';
import { KeyPage } from '@/components/dashboard/key-page';

export const metadata = { title: 'API key' };

export default async function Page({
  params,
  searchParams,
}: QueryProps & { params: Promise<{ id: string }> }) {
  const { id } = await params;
  return (
    <SignedIn path={`/api-keys/${id}`} query={searchParams}>
      <KeyPage id={id} />
    </SignedIn>
  );
}
