import type { Declared } from '../base/declared';
import { type Config, parseConfig, readSettings, type SettingOptions } from './config';
import { createLog, type Logger } from './log';
import { Metrics } from './metrics';

/**
 * All the state of one Nexus Keys: its settings, log and metrics, and the parts (pools, batchers, secrets) that
 * the folders above keep in it. Nothing is read or opened before it is first used.
 */
export class Instance {
  readonly #options: SettingOptions | undefined;
  readonly #logger: Logger | undefined;
  #config: Config | undefined;
  #log: Logger | undefined;
  #metrics: Metrics | undefined;

  constructor(
    options?: SettingOptions,
    logger?: Logger,
    /** The names in the app's config, if it has one. */
    readonly declared?: Declared,
    readonly parts = new Map<string, unknown>(),
  ) {
    this.#options = options;
    this.#logger = logger;
  }

  get config(): Config {
    return (this.#config ??= parseConfig(process.env, this.#options));
  }

  /** Needs no setting but its own, so that it can report on the others. */
  get log(): Logger {
    return (this.#log ??= createLog(
      readSettings(['LOG_LEVEL'], process.env, this.#options).LOG_LEVEL,
      this.#logger,
    ));
  }

  get metrics(): Metrics {
    return (this.#metrics ??= new Metrics(this.config.METRICS_TOKEN !== undefined));
  }
}

/**
 * A lazily made value of which each instance has one. It goes by name because Next.js loads a module once per
 * bundle and again on every hot reload, while the instance stays.
 */
export function instancePart<T>(name: string, create: (instance: Instance) => T) {
  function partOf(instance: Instance): T {
    let part = instance.parts.get(name) as T | undefined;
    if (part === undefined) instance.parts.set(name, (part = create(instance)));
    return part;
  }
  /** Forgets the value and returns it, if there was one, for the caller to close. */
  partOf.take = ({ parts }: Instance): T | undefined => {
    const part = parts.get(name) as T | undefined;
    parts.delete(name);
    return part;
  };
  return partOf;
}
