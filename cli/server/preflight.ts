import { ConfigError } from '../../lib/config';
import { assertSecretsMatch } from '../../lib/keys/reseal';
import { describeFailure } from '../failure';

/** A wrong secret stops the start. An absent database does not: routes answer 503 until it is there. */
export async function checkDatabase(): Promise<void> {
  try {
    await assertSecretsMatch();
  } catch (error) {
    if (error instanceof ConfigError) throw error;
    console.error(`warning: ${describeFailure(error)}`);
  }
}
