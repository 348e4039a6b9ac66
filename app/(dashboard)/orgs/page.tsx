import { SignedIn, type QueryProps } from '@/components/auth/guards';
import { OrgsPage } from '@/components/orgs/orgs-page';

export const metadata = { title: 'Organizations' };

export default function Page({ searchParams }: QueryProps) {
  return (
    <SignedIn path="/orgs" query={searchParams}>
      <OrgsPage />
    </SignedIn>
  );
}
