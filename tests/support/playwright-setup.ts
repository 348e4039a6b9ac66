import { provideForRun } from './global-setup';

export default async () => {
  process.env.NEXUS_TEST_PASS = 'browser';
  const { get, stop } = provideForRun();
  process.env.NEXUS_TEST_URL = await get('browser-instance').catch(async (error) => {
    await stop();
    throw error;
  });
  return stop;
};
