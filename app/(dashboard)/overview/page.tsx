import { SignedIn, type QueryProps } from '@/components/auth/guards';
import { OverviewPage } from '@/components/overview/overview-page';

export const metadata = { title: 'Overview' };

export default function Page({ searchParams }: QueryProps) {
  return (
    <SignedIn path="/overview" query={searchParams}>
      <OverviewPage />
    </SignedIn>
  );
}
