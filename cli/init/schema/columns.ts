import type { As } from '../../../lib/api/config/table-entry';
import { detailsOf, type InspectedRelation, type SqlCommand } from '../../../lib/api/tables/inspect';
import { type Column, foreignKeysOn, isRequired } from '../../../lib/api/tables/relation';
import { isText } from '../../../lib/api/tables/table';
import { conditionOf, permissivePoliciesFor, usersMay } from '../../policy/users-rights';
import { type AppSchema, escaped, namesColumn, tiesToUser } from './app-schema';
import * as names from './names';
import type { Owner } from './owners';

const MAX_SEARCHED = 4;
const SERVERS_DEFAULT = /nextval\(|auth\.|random|uuid_generate|nanoid|extensions\./;
const RAISES_ERROR = /\braise\b(?!\s+(debug|log|info|notice|warning))/i;

const isMarkTime = names.isWord('(deleted|archived|removed|trashed)_(at|on)');
const isMarkFlag = names.isWord('(is_)?(deleted|archived|trashed)');
const isAuthorsName = names.isWord(
  '(created_by|uploaded_by|posted_by|added_by|creator|author|sender|owner|user|profile)(_user)?(_id)?',
);
const isTimeOfChange = names.isWord('(updated|modified)(_at|_on)?');
const isTimeOfRecord = names.isWord('(created|inserted|updated|modified)(_at|_on)?');

/** What each column of one table is for, given its owner. */
export class Columns {
  constructor(
    private readonly schema: AppSchema,
    private readonly table: InspectedRelation,
    private readonly owner: Owner,
    private readonly as: As,
  ) {}

  /** As the app's users may. On a table that only its server touches, they have no say. */
  may(command: SqlCommand, column?: Column): boolean {
    return this.as === 'key' || usersMay(this.table, command, column);
  }

  /** Why the API must not have it, if it must not. */
  objectionTo(column: Column): string | undefined {
    if (names.looksSecret(this.table, column)) return 'may hold a secret';
    if (!column.type) return `is ${column.declaredType}, which the API cannot serve`;
    return this.may('select', column) ? undefined : 'is hidden from your users';
  }

  get mark(): Column | undefined {
    const marks = this.table.columns.filter(({ name, baseType, nullable }) =>
      baseType === 'boolean'
        ? isMarkFlag(name)
        : isMarkTime(name) && nullable && baseType.startsWith('timestamp'),
    );
    const readable = marks.filter((column) => this.may('select', column));
    return readable.find(({ name }) => names.hasWord('deleted')(name)) ?? readable[0];
  }

  get authors(): Column[] {
    const { table, schema } = this;
    const inserting = permissivePoliciesFor(table, 'insert');
    return schema.userColumnsOf(table).filter((column) => {
      if (this.#isOwners(column) || !this.may('insert', column)) return false;
      if (inserting.some((policy) => tiesToUser(policy, column))) return true;
      if (detailsOf(table, column).default?.includes('auth.uid()')) return true;
      // In a table that pairs rows with users, the user is the client's choice.
      if (table.uniqueKeys.some((key) => key.includes(column.name) && this.#isPairing(key))) return false;
      return isAuthorsName(column.name) || (isRequired(column) && names.hasWord('by')(column.name));
    });
  }

  get read(): Column[] {
    const { columns, primaryKey } = this.table;
    const isImplied = (column: Column) =>
      column === this.mark || (this.#isIdOfOwner(column) && primaryKey.join() !== column.name);
    return columns.filter((column) => !this.objectionTo(column) && !isImplied(column));
  }

  get search(): Column[] {
    return this.read
      .filter((column) => isText(column) && names.isSearchable(column.name))
      .slice(0, MAX_SEARCHED);
  }

  /** The required columns that one of the app's triggers fills in. */
  get filledByTriggers(): Column[] {
    return this.table.columns.filter(
      (column) => isRequired(column) && this.#isSetByTrigger(column, 'insert'),
    );
  }

  /** The columns of a create, or why there can be none. */
  get create(): Column[] | string {
    const { columns } = this.table;
    const owner = columns.find((column) => this.#isOwners(column));
    if (owner && !this.may('insert', owner)) return `your users may not set ${owner.name}`;
    const needed = columns.filter((column) => {
      const isFilled = this.#isFilledByApi(column) || this.filledByTriggers.includes(column);
      return (isRequired(column) && !isFilled) || (this.owner.kind === 'parent' && column === owner);
    });
    for (const column of needed) {
      const objection = this.objectionTo(column) ?? this.#objectionToWriting(column, 'insert');
      if (objection) return `${column.name} is required, and ${objection}`;
    }
    return columns.filter((column) => needed.includes(column) || this.#isClientsToSet(column, 'insert'));
  }

  get update(): Column[] {
    const { columns } = this.table;
    const hasSecret = columns.some((column) => names.looksSecret(this.table, column));
    const columnsOfClient = columns.filter((column) => {
      const sendsSecret =
        hasSecret && names.looksLikeAddress(column.name) && !names.looksLikePicture(column.name);
      return this.#isClientsToSet(column, 'update') && !sendsSecret && !this.#isProtected(column);
    });
    // As Prisma makes it, nothing in the database keeps this up to date.
    const times = this.read.filter(
      (column) =>
        isTimeOfChange(column.name) &&
        isRequired(column) &&
        !this.#isSetByTrigger(column, 'update') &&
        this.may('update', column),
    );
    return columnsOfClient.length > 0
      ? columns.filter((column) => columnsOfClient.includes(column) || times.includes(column))
      : [];
  }

  /** A soft delete is an update, which must leave its row readable. */
  get mayDelete(): boolean {
    const { table, mark } = this;
    if (this.as === 'key') return false;
    if (!mark) return this.may('delete');
    const hidesMarked = permissivePoliciesFor(table, 'select').every((policy) =>
      namesColumn(policy.using ?? '', table, mark),
    );
    const isHiddenByRule = table.policies.some(
      (policy) => !policy.permissive && namesColumn(conditionOf(policy), table, mark),
    );
    const isHidden = table.hasRowSecurity && (hidesMarked || isHiddenByRule);
    return this.may('update', mark) && !isHidden && !this.#isProtected(mark);
  }

  #isPairing(key: string[]): boolean {
    const referring = this.table.foreignKeys.flatMap(({ pairs }) => pairs.map(({ from }) => from));
    return key.length > 1 && key.every((name) => referring.includes(name) || names.endsInWord('id')(name));
  }

  #isOwners({ name }: Column): boolean {
    return this.owner.kind !== 'shared' && this.owner.column === name;
  }

  #isIdOfOwner(column: Column): boolean {
    return this.#isOwners(column) && this.owner.kind !== 'parent';
  }

  #isFilledByApi(column: Column): boolean {
    return this.#isIdOfOwner(column) || column === this.mark || this.authors.includes(column);
  }

  #isSetByTrigger({ name }: Column, command: SqlCommand): boolean {
    const column = String.raw`new\."?${escaped(name)}"?(?![\w"])`;
    const sets = new RegExp(
      String.raw`(^|;|\b(begin|then|else))\s*${column}\s*:?=|\binto\s+(new\.\w+,\s*)*${column}`,
      'im',
    );
    return this.table.triggers.some(
      ({ commands, seesNewRow, source }) => seesNewRow && commands.includes(command) && sets.test(source),
    );
  }

  /** A trigger compares it with its old value, and may refuse or undo the change. */
  #isProtected({ name }: Column): boolean {
    const old = String.raw`old\."?${escaped(name)}"?(?![\w"])`;
    const isKept = new RegExp(String.raw`new\."?${escaped(name)}"?\s*:=\s*${old}`, 'i');
    const isCompared = new RegExp(
      String.raw`(<>|!=|distinct\s+from)\s*${old}|${old}\s*(<>|!=|is\s+distinct)`,
      'i',
    );
    return this.table.triggers.some(
      ({ commands, source }) =>
        commands.includes('update') &&
        (isKept.test(source) || (isCompared.test(source) && RAISES_ERROR.test(source))),
    );
  }

  #objectionToWriting(column: Column, command: SqlCommand): string | undefined {
    if (!this.may(command, column)) return 'your users may not set it';
    const closed = foreignKeysOn(this.table, column)
      .map(({ target }) => this.schema.find(target))
      .find((target) => target?.hasRowSecurity && !usersMay(target, 'select'));
    return closed && this.as === 'user'
      ? `points at ${closed.name}, which your users cannot read`
      : undefined;
  }

  #isClientsToSet(column: Column, command: 'insert' | 'update'): boolean {
    const { table, as } = this;
    const { name, isGenerated, isIdentity } = column;
    if (
      !this.read.includes(column) ||
      this.#isFilledByApi(column) ||
      this.#objectionToWriting(column, command)
    )
      return false;
    if (table.primaryKey.includes(name) || isGenerated || isIdentity || isTimeOfRecord(name)) return false;
    // Supabase's table editor gives every uuid a random default, which in a foreign key can only fail.
    const isReference = foreignKeysOn(table, column).length > 0;
    const serversDefault = isReference ? /auth\./ : SERVERS_DEFAULT;
    if (serversDefault.test(detailsOf(table, column).default ?? '') || names.looksPrivileged(name))
      return false;
    if (as === 'user') return true;
    // No policy or trigger of the app's would have a say, and no reference to an unlisted table would be checked.
    return !names.looksLikeStanding(name) && !names.endsInWord('id at')(name) && !isReference;
  }
}
