import { CompiledQuery, type Transaction } from 'kysely';
import type { Caller } from '../../platform/base/verdicts';
import { dbOver } from '../../platform/db/database';
import { generalSession, inOwnersTurn } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';
import { plan } from '../tables/sql';
import { actingRefusal, type People } from './people';

/** Runs `work` in one transaction as the key's acting user. */
export async function transactAsUser<T, Tables>(
  instance: Instance,
  people: People,
  key: Caller,
  work: (db: Transaction<Tables>) => Promise<T>,
): Promise<T> {
  if (!(key as Partial<Caller> | undefined)?.owner)
    throw new TypeError('withKeyUser: pass the verified key that requireScopes or verifyKey gave you');
  const actAsUser = await people.actAsUserOf(key);
  const { text, values } = plan((bind) => `select ${actAsUser(bind)}`);
  const db = dbOver(() => Promise.resolve(generalSession(instance, { author: 'app' })));
  return inOwnersTurn(instance, key.owner.id, () =>
    db.transaction().execute(async (transaction) => {
      await transaction.executeQuery(CompiledQuery.raw(text, values)).catch((error: unknown) => {
        throw actingRefusal(error) ?? error;
      });
      return work(transaction as unknown as Transaction<Tables>);
    }),
  );
}
