/** Set by `npm run test:matrix`, which also repeats checks under other bundlers, runtimes and ways to install. */
export const IS_MATRIX = Boolean(process.env.NEXUS_TEST_MATRIX);
