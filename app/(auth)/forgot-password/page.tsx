import { requestPasswordReset } from '@/components/auth/actions';
import { AuthForm } from '@/components/auth/auth-form';
import { CardPage } from '@/components/shell/card-page';

export const metadata = { title: 'Reset your password' };

export default function ForgotPasswordPage() {
  return (
    <CardPage
      title="Reset your password"
      description="Get a link by email to choose a new one."
      footer={{ label: 'Back to sign in', href: '/login' }}
    >
      <AuthForm action={requestPasswordReset} submitLabel="Send reset link" />
    </CardPage>
  );
}
