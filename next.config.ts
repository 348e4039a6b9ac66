import type { NextConfig } from 'next';

const config: NextConfig = {
  agentRules: false,
  // Most responses are a few hundred bytes. A proxy in front can compress the rest.
  compress: false,
  poweredByHeader: false,
  // `npm run typecheck` does this, so that a first start need not wait for it.
  typescript: { ignoreBuildErrors: true },
};

export default config;
