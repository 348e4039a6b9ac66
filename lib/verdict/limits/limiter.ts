/** An amount to take from a sliding window, which may then hold at most `limit`. */
export interface Take {
  name: string;
  limit: number;
  amount: number;
  spanMs: number;
}

/** What one request takes, from all of its windows or none. */
export interface Claim {
  /** What every claim on any of these windows has in common, so that a cluster keeps them on one node. */
  tag: string;
  windows: Take[];
}

export interface WindowState {
  /** What it holds, with this claim if that was granted. */
  used: number;
  /** When capacity next comes back, or for a refused amount when it fits, in Unix milliseconds. */
  resetAt: number;
}

export interface ClaimResult {
  granted: boolean;
  /** By the store's clock. */
  now: number;
  windows: WindowState[];
  /** Undoes what was granted, where the store can. It never fails: at worst the count stands. */
  refund?: () => Promise<unknown>;
}

/**
 * Sliding windows of 60 buckets. A bucket leaves its window a full span after its last request, so a limit is never
 * exceeded, and capacity returns at most one bucket late. An amount of 0 always fits, and so only reads.
 */
export interface RateLimiter {
  take(claims: Claim[]): Promise<ClaimResult[]>;
}

/** A write that tells whether a store can count. A Redis that is full or read-only still answers a read. */
export const probe = (amount = 1): Claim => ({
  tag: 'probe',
  windows: [{ name: 'probe', limit: 1_000_000, amount, spanMs: 60_000 }],
});
