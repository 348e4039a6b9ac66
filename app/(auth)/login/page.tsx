import Link from 'next/link';
import { signIn } from '@/components/auth/actions';
import { AuthForm } from '@/components/auth/auth-form';
import { nextPathForGuest, type QueryProps } from '@/components/auth/guards';
import { describeLinkProblem } from '@/components/auth/messages';
import { ProviderButtons } from '@/components/auth/provider-buttons';
import { CardPage } from '@/components/shell/card-page';
import { withNext } from '@/lib/platform/supabase/next-path';

export const metadata = { title: 'Sign in' };

export default async function LoginPage({ searchParams }: QueryProps) {
  const query = await searchParams;
  const next = await nextPathForGuest(query.next);
  return (
    <CardPage
      title="Sign in"
      footer={{ lead: 'New here?', label: 'Sign up', href: withNext('/signup', next) }}
    >
      <AuthForm
        action={signIn}
        submitLabel="Sign in"
        password="current-password"
        next={next}
        problem={describeLinkProblem(query.problem)}
      >
        <Link href="/forgot-password" className="link justify-self-center">
          Forgot your password?
        </Link>
      </AuthForm>
      <ProviderButtons next={next} />
    </CardPage>
  );
}
