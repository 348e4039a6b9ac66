import { useState } from 'react';

/** Runs something that the user asked for, and holds whether it is running and why it failed. */
export function useTask() {
  const [state, setState] = useState<{ busy: boolean; error?: Error }>({ busy: false });

  async function run(task: () => Promise<unknown>) {
    setState({ busy: true });
    try {
      await task();
      setState({ busy: false });
    } catch (error) {
      setState({ busy: false, error: error instanceof Error ? error : new Error(String(error)) });
    }
  }

  return { ...state, run };
}
