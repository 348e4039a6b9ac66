import { cpus, totalmem } from 'node:os';
import { describeFailure } from '../cli/failure';
import { ensureBuild } from '../cli/server/build';
import { Cleanup } from '../cli/system/cleanup';
import { stopSignal } from '../cli/system/signals';
import { stopReading } from './reads';
import { type Finding, report } from './rounds';
import { Servers } from './servers';
import { against } from './suites/against';
import { billing } from './suites/billing';
import { imports, reads } from './suites/data';
import { fleet } from './suites/fleet';
import { library } from './suites/library';
import { neighbours } from './suites/neighbours';
import { besideThePeers, quick } from './suites/peer';
import { people } from './suites/people';
import { plans } from './suites/plans';
import { flood, manyKeys, soak } from './suites/stress';
import { tables } from './suites/tables';
import { trips } from './suites/trips';

const SUITES = new Map(
  Object.entries<(servers: Servers, commit?: string) => Promise<Finding[]>>({
    library,
    trips,
    peer: besideThePeers,
    plans,
    tables,
    people,
    neighbours,
    billing,
    flood,
    keys: manyKeys,
    reads,
    imports,
    soak,
    fleet,
    against,
    quick,
  }),
);
/** `quick` is a part of `peer`. */
const WHOLE_RUN = [...SUITES.keys()].filter((name) => name !== 'quick');

async function main(words: string[]): Promise<boolean> {
  const commit = words.find((word, at) => words[at - 1] === 'against' && !SUITES.has(word));
  const names = words.filter((word) => word !== commit);
  const suites = names.map((name) => {
    const run = SUITES.get(name);
    if (!run)
      throw new Error(`There is no suite "${name}". The suites are: ${[...SUITES.keys()].join(', ')}.`);
    return { name, run };
  });
  await ensureBuild();
  console.log(
    `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`,
  );

  const interrupted = stopSignal().stopped.then(() => Promise.reject(new Error('Interrupted.')));
  const findings: Finding[] = [];
  for (const { name, run } of suites) {
    console.log(`\n## ${name}`);
    const cleanup = new Cleanup();
    try {
      findings.push(...(await Promise.race([run(new Servers(cleanup), commit), interrupted])));
    } finally {
      await stopReading();
      await cleanup.run();
    }
  }
  return report(findings);
}

try {
  process.exit((await main(process.argv.length > 2 ? process.argv.slice(2) : WHOLE_RUN)) ? 0 : 1);
} catch (error) {
  console.error(`error: ${describeFailure(error)}`);
  process.exit(1);
}
