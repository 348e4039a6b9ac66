import { AuditPage } from '@/components/audit/audit-page';
import { signedInPage } from '@/components/auth/guards';
import { AUDIT_ACTIONS } from '@/lib/manage/actors/audit-actions';

export const metadata = { title: 'Audit log' };

export default signedInPage('/audit-logs', () => <AuditPage actions={AUDIT_ACTIONS} />);
