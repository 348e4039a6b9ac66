import { requireScopes, withKeyOwner } from '@nexus/auth';
import type { Generated, Transaction } from 'kysely';
import { NexusError } from '@/lib/platform/base/errors';
import { sqlState } from '@/lib/platform/db/failures';
import { pageOf, splitPage } from '@/lib/platform/db/paging';
import { readBody, readQuery } from '@/lib/platform/http/input';
import { exampleOperations } from '@/lib/manage/operations/examples';

interface Tables {
  eco_example_leads: { id: Generated<string>; name: string; created_at: Generated<Date> };
}

function explainMissingTable(error: unknown): never {
  if (sqlState(error) !== '42P01') throw error;
  throw new NexusError(
    404,
    'NOT_FOUND',
    'The leads example is not installed. Add it with "nexus-keys migrate --example"',
  );
}

// Neither query names an owner or a mode: the table's defaults and policies read them from the key's claims.

export const GET = requireScopes(['leads.read'])(async (request, key) => {
  const page = readQuery(request, exampleOperations.listLeads.query);
  const found = await withKeyOwner(key, (db: Transaction<Tables>) =>
    pageOf(
      db.selectFrom('eco_example_leads').select(['id', 'name', 'created_at']),
      'eco_example_leads',
      page,
    ).execute(),
  ).catch(explainMissingTable);
  const { rows, next_cursor } = splitPage(found, page.limit);
  const leads = rows.map(({ id, name, created_at }) => ({ id, name, created_at }));
  return Response.json({ leads, next_cursor });
});

export const POST = requireScopes(['leads.write', 'contacts.read'])(async (request, key) => {
  const { name } = await readBody(request, exampleOperations.createLead.body);
  const lead = await withKeyOwner(key, (db: Transaction<Tables>) =>
    db
      .insertInto('eco_example_leads')
      .values({ name })
      .returning(['id', 'name', 'created_at'])
      .executeTakeFirstOrThrow(),
  ).catch(explainMissingTable);
  return Response.json(lead, { status: 201 });
});
