import type pg from 'pg';
import type { AppConfig } from '../../lib/api/config/check';
import { People } from '../../lib/api/people/people';
import { Rows } from '../../lib/api/rows/rows';
import { companyOf, QUERY_SECONDS, roleFor, STOP_ACTING, type Work } from '../../lib/api/rows/transaction';
import { plan } from '../../lib/api/tables/sql';
import type { Table } from '../../lib/api/tables/table';
import { defaultInstance } from '../../lib/entries/default-instance';
import type { Caller } from '../../lib/platform/base/verdicts';
import { rowsOn } from '../../lib/platform/db/client';
import type { Statement } from '../../lib/platform/db/statement';
import { type Company, queryWithin } from '../../lib/platform/db/time-limit';

/** What a request's own transaction would have forgotten at its end. */
const FORGET: Statement = {
  text: `select set_config(name, '', true) from unnest($1::text[]) name`,
  values: [
    '{eco.answer,eco.room,eco.reached,request.jwt.claims,request.jwt.claim.sub,request.jwt.claim.email,request.jwt.claim.role}',
  ],
};

/** The API's own statements, on one connection and inside a transaction that is never committed. */
export class Trial {
  readonly people: People;

  constructor(
    readonly client: pg.Client,
    config: AppConfig,
  ) {
    this.people = new People(rowsOn(client), config);
  }

  /** Runs `work` in a transaction, and rolls that back. */
  async thenUndo<T>(work: () => Promise<T>): Promise<T> {
    await this.client.query(`begin isolation level read committed; set local lock_timeout = '2s'`);
    try {
      return await work();
    } finally {
      await this.client.query('rollback');
    }
  }

  /** Runs a statement as our own role. If it fails, the transaction goes on as it was before. */
  async run(main: Statement, { before, after = [] }: Company = {}) {
    await this.client.query('savepoint request');
    try {
      const company = { before, after: [...after, ...STOP_ACTING, FORGET] };
      const result = await queryWithin(this.client, main, QUERY_SECONDS * 1000, company);
      await this.client.query('release request');
      return result;
    } catch (error) {
      await this.client.query('rollback to request; release request');
      throw error;
    }
  }

  /** Runs a statement as a user, with nothing narrowed, as they could from a browser. */
  async runAs(key: Caller, main: Statement) {
    const actAsUser = await this.people.actAsUserOf(key);
    return this.run(main, { before: [plan((bind) => `select ${actAsUser(bind)}`)] });
  }

  async rowsOf(table: Table, key: Caller): Promise<Rows> {
    const takeRole = await roleFor({ table, key }, this.people);
    const transact = (work: Work) => this.run(work.main, companyOf(work, takeRole));
    return new Rows({ table, key }, { instance: defaultInstance, people: this.people, transact });
  }
}
