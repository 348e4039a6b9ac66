import { SignedIn, type QueryProps } from '@/components/auth/guards';
import { UsagePage } from '@/components/dashboard/usage-page';

export const metadata = { title: 'Usage' };

export default function Page({ searchParams }: QueryProps) {
  return (
    <SignedIn path="/usage" query={searchParams}>
      <UsagePage />
    </SignedIn>
  );
}
