// Not TypeScript, which Next would load its compiler for at every start.

/** @type {import('next').NextConfig} */
const config = {
  agentRules: false,
  // Most responses are a few hundred bytes. A proxy in front can compress the rest.
  compress: false,
  poweredByHeader: false,
  // `npm run typecheck` does this, so that a first start need not wait for it.
  typescript: { ignoreBuildErrors: true },
};

export default config;
