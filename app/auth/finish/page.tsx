import { finishFromTokenHash } from '@/components/auth/actions';
import { ConfirmFragment } from '@/components/auth/confirm-link';
import type { QueryProps } from '@/components/auth/guards';
import { CardPage } from '@/components/shell/card-page';
import { Button } from '@/components/ui/button';
import { safeNextPath } from '@/lib/platform/supabase/next-path';

export const metadata = { title: 'Finish signing in' };

/** Opening a link must do nothing: mail scanners open them, and anybody can send one to their own account. */
export default async function FinishPage({ searchParams }: QueryProps) {
  const { token_hash, type, next } = await searchParams;
  return (
    <CardPage
      title="Finish signing in"
      description="This signs you in to the account that the link was made for. Continue only if it came in an email that you expected, not from another person."
      footer={{ label: 'Cancel', href: '/login', replace: true }}
    >
      {typeof token_hash === 'string' ? (
        <form action={finishFromTokenHash} className="grid">
          <input type="hidden" name="token_hash" value={token_hash} />
          <input type="hidden" name="type" value={String(type)} />
          <input type="hidden" name="next" value={safeNextPath(next)} />
          <Button type="submit" variant="primary">
            Continue
          </Button>
        </form>
      ) : (
        <ConfirmFragment next={safeNextPath(next)} />
      )}
    </CardPage>
  );
}
