'use client';

import { CardPage } from '@/components/shell/card-page';
import { Button } from '@/components/ui/button';

export default function ErrorPage({ retry }: { retry: () => void }) {
  return (
    <CardPage title="Something went wrong" description="This page could not be shown.">
      <Button variant="primary" onClick={retry}>
        Try again
      </Button>
    </CardPage>
  );
}
