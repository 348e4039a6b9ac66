import { isIPv6 } from 'node:net';
import { describeFailure, errorCode } from '../failure';

export function originOf(host: string, port: number): string {
  if (host === '0.0.0.0' || host === '::') return `http://localhost:${port}`;
  return `http://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** Rethrows a failure to listen as a line that names the setting to change. */
export function explainListenFailure(host: string, port: number) {
  return (cause: unknown): never => {
    const code = errorCode(cause);
    if (code === 'EADDRINUSE')
      throw new Error(`PORT ${port} is already in use. Set another PORT.`, { cause });
    if (code === 'EACCES') throw new Error(`PORT ${port} needs privileges. Set one above 1023.`, { cause });
    throw new Error(`HOST ${host} cannot be listened on: ${describeFailure(cause)}`, { cause });
  };
}
