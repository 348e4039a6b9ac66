import type { NextConfig } from 'next';

export default {
  agentRules: false,
  // Most responses are a few hundred bytes. A proxy in front can compress the rest.
  compress: false,
  // A build is rare and its source maps go unread. They and a cache would be over a quarter of its work.
  experimental: {
    turbopackFileSystemCacheForBuild: false,
    turbopackSourceMaps: process.env.NODE_ENV !== 'production',
    turbopackInputSourceMaps: process.env.NODE_ENV !== 'production',
  },
  poweredByHeader: false,
  // `npm run typecheck` does this, so that a first start need not wait for it.
  typescript: { ignoreBuildErrors: true },
} satisfies NextConfig;
