import type { Actor } from '../actors/actor';
import type { Input, Operation } from '../actors/operation';
import { throttle } from '../../verdict/limits/throttle';

/** Runs an operation on checked input. Every way in comes through here. */
export async function perform(operation: Operation, actor: Actor, input: Input): Promise<unknown> {
  // Each change leaves an audit event for good and may send webhooks, so only an admin's are unbounded.
  if (!actor.admin && operation.method !== 'GET' && !operation.neverThrottled) {
    // By owner, or each new key that manages keys would bring a fresh allowance.
    await throttle(actor.instance, actor.ownerId, actor.instance.config.CHANGES_PER_MINUTE, 'changes');
  }
  return operation.run({ ...input, actor });
}
