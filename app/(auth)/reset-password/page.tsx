import { SignedIn } from '@/components/auth/guards';
import { RESET_PATH } from '@/components/auth/links';
import { PasswordForm } from '@/components/auth/password-form';
import { CardPage } from '@/components/shell/card-page';
import { linkJustUsed } from '@/components/auth/proof';
import { getViewer } from '@/components/auth/viewer';
import { HOME_PATH } from '@/lib/platform/supabase/next-path';

export const metadata = { title: 'Choose a new password' };

export default async function ResetPasswordPage() {
  const viewer = await getViewer();
  const byLink = viewer.state === 'signed-in' && (await linkJustUsed(viewer));
  return (
    <CardPage title="Choose a new password" footer={{ label: 'Cancel', href: HOME_PATH }}>
      <SignedIn path={RESET_PATH}>
        <PasswordForm needsCurrent={!byLink} />
      </SignedIn>
    </CardPage>
  );
}
