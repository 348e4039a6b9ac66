import type { ManagementOperation } from '../operation';
import { auditOperations } from './audit';
import { keyOperations } from './keys';
import { ownerOperations } from './owners';
import { scopeOperations } from './scopes';

export const MANAGEMENT_OPERATIONS = [
  keyOperations,
  ownerOperations,
  scopeOperations,
  auditOperations,
].flatMap((group) => Object.values<ManagementOperation>(group));
