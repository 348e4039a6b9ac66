import Link from 'next/link';
import { CardPage } from '@/components/shell/card-page';

export default function NotFound() {
  return (
    <CardPage title="Page not found" description="It does not exist, or it is not yours to see.">
      <Link href="/api-keys" className="link">
        Go to your API keys
      </Link>
    </CardPage>
  );
}
