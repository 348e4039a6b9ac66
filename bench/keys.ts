export const FEW_KEYS = 1000;

/** The nth key. load.lua makes the same ones, so that a million of them need no file. */
export const benchKey = (n: number) => `eco_api_${String(n).padStart(22, '0')}.benchmarkbenchmarkbenc`;

/** Keys from here on are never stored. */
export const FIRST_UNKNOWN_KEY = 500_000_000;
