import { FinishFromFragment } from '@/components/auth/finish-from-fragment';
import { CardPage } from '@/components/shell/card-page';

export const metadata = { title: 'Signing you in' };

export default function FinishPage() {
  return (
    <CardPage title="Signing you in" description="Checking your link…">
      <FinishFromFragment />
    </CardPage>
  );
}
