import { SignedIn, type QueryProps } from '@/components/auth/guards';
import { KeysPage } from '@/components/dashboard/keys-page';

export const metadata = { title: 'API keys' };

export default function Page({ searchParams }: QueryProps) {
  return (
    <SignedIn path="/api-keys" query={searchParams}>
      <KeysPage />
    </SignedIn>
  );
}
