import { AuditPage } from '@/components/audit/audit-page';
import { adminPage } from '@/components/auth/guards';
import { AUDIT_ACTIONS } from '@/lib/manage/actors/audit-actions';

export const metadata = { title: 'Audit log' };

export default adminPage('/admin/audit-logs', () => <AuditPage actions={AUDIT_ACTIONS} everyone />);
