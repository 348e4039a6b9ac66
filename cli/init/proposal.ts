import type { MembersConfig } from '../../lib/api/config/define';
import type { As, DeclaredTable, OwnerType } from '../../lib/api/config/table-entry';

/** A table's entry in the config. */
export interface Proposal {
  entry: DeclaredTable;
  /** That at the end of its parents. Undefined if its rows are shared. */
  ownerType: OwnerType | undefined;
}

/** All that goes in the config. */
export interface Proposed {
  as: As;
  members?: MembersConfig | undefined;
  tokenHook?: string | undefined;
  tables: Proposal[];
}
