import { SignedIn, type QueryProps } from '@/components/auth/guards';
import { WebhooksPage } from '@/components/webhooks/webhooks-page';

export const metadata = { title: 'Webhooks' };

export default function Page({ searchParams }: QueryProps) {
  return (
    <SignedIn path="/webhooks" query={searchParams}>
      <WebhooksPage />
    </SignedIn>
  );
}
