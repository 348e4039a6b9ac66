import { SignedIn, type QueryProps } from '@/components/auth/guards';
import { RequestsPage } from '@/components/overview/requests-page';

export const metadata = { title: 'Requests' };

export default function Page({ searchParams }: QueryProps) {
  return (
    <SignedIn path="/requests" query={searchParams}>
      <RequestsPage />
    </SignedIn>
  );
}
