import { setPassword } from '@/components/auth/actions';
import { AuthForm } from '@/components/auth/auth-form';
import { SignedIn } from '@/components/auth/guards';
import { CardPage } from '@/components/shell/card-page';

export const metadata = { title: 'Choose a new password' };

export default function ResetPasswordPage() {
  return (
    <CardPage title="Choose a new password">
      <SignedIn path="/reset-password">
        <AuthForm action={setPassword} submitLabel="Save password" password="new-password" />
      </SignedIn>
    </CardPage>
  );
}
