import { redirect } from 'next/navigation';
import { signOut } from '@/components/auth/actions';
import { CodeForm } from '@/components/auth/code-form';
import { AuthUnavailable, type QueryProps } from '@/components/auth/guards';
import { CardPage } from '@/components/shell/card-page';
import { Button } from '@/components/ui/button';
import { Notice } from '@/components/ui/notice';
import { type Account, getViewer } from '@/components/auth/viewer';
import { safeNextPath, TWO_FACTOR_PATH, withNext } from '@/lib/platform/supabase/next-path';

export const metadata = { title: 'Enter your code' };

function Challenge({ factors, next }: Pick<Account, 'factors'> & { next: string }) {
  const apps = factors
    .filter(({ factor_type }) => factor_type === 'totp')
    .map(({ id, friendly_name }, index) => ({ id, name: friendly_name || `Authenticator ${index + 1}` }));
  if (apps.length > 0) return <CodeForm apps={apps} next={next} />;
  return (
    <Notice tone="warning" title="Your second factor cannot be used here">
      This site takes only codes from an authenticator app. Add one where you set up your second factor.
    </Notice>
  );
}

export default async function TwoFactorPage({ searchParams }: QueryProps) {
  const next = safeNextPath((await searchParams).next);
  const viewer = await getViewer();
  if (viewer.state === 'signed-in') redirect(next);
  if (viewer.state === 'signed-out') redirect(withNext('/login', next));
  return (
    <CardPage title="Enter your code" description="Your account has two-factor authentication.">
      {viewer.state === 'unavailable' ? (
        <AuthUnavailable retry={withNext(TWO_FACTOR_PATH, next)} />
      ) : (
        <Challenge factors={viewer.factors} next={next} />
      )}
      <form action={signOut} className="grid">
        <Button type="submit" variant="ghost">
          Sign out
        </Button>
      </form>
    </CardPage>
  );
}
