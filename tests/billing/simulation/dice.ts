import fc from 'fast-check';

const SEED = Number(process.env.SEED ?? 31);

/** Draws of its own for each part, so that the order in which parallel parts run changes no other's. */
export function dice(seed) {
  const draws = fc.sample(fc.noBias(fc.nat(999_999)), { seed: SEED * 100 + seed, numRuns: 5000 });
  let next = 0;
  return (sides) => draws[next++ % draws.length] % sides;
}
