import { SignedIn } from '@/components/auth/guards';
import { KeysPage } from '@/components/keys/keys-page';

export const metadata = { title: 'API keys' };

export default function ApiKeysPage() {
  return (
    <SignedIn path="/api-keys">
      <KeysPage />
    </SignedIn>
  );
}
