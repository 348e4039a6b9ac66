import { signUp } from '@/components/auth/actions';
import { AuthForm } from '@/components/auth/auth-form';
import { nextPathForGuest, type QueryProps } from '@/components/auth/guards';
import { ProviderButtons } from '@/components/auth/provider-buttons';
import { CardPage } from '@/components/shell/card-page';
import { withNext } from '@/lib/platform/supabase/next-path';

export const metadata = { title: 'Sign up' };

export default async function SignupPage({ searchParams }: QueryProps) {
  const next = await nextPathForGuest((await searchParams).next);
  return (
    <CardPage
      title="Create your account"
      footer={{ lead: 'Already have an account?', label: 'Sign in', href: withNext('/login', next) }}
    >
      <AuthForm action={signUp} submitLabel="Sign up" password="new-password" next={next} />
      <ProviderButtons next={next} />
    </CardPage>
  );
}
