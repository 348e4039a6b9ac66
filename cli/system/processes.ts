import { execFileSync, spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from '../failure';

interface RunningProcess {
  /** Tells a process from a later one that was given the same pid. */
  startedAt: string;
  command: string;
}

function fromProc(pid: number): RunningProcess | undefined {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  if (fields[0] === 'Z') return undefined;
  const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').slice(0, 8);
  const command = readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ');
  return { startedAt: `${boot}${fields[19]}`, command };
}

function fromPs(pid: number): RunningProcess | undefined {
  const line = execFileSync('ps', ['-ww', '-o', 'state=,lstart=,command=', '-p', String(pid)], {
    encoding: 'utf8',
    env: { ...process.env, LC_ALL: 'C', TZ: 'UTC' },
  });
  const [state, ...fields] = line.trim().split(/\s+/);
  if (state?.startsWith('Z')) return undefined;
  return { startedAt: fields.slice(0, 5).join('').replace(/\W/g, ''), command: fields.slice(5).join(' ') };
}

export function findProcess(pid: number): RunningProcess | undefined {
  try {
    return process.platform === 'linux' ? fromProc(pid) : fromPs(pid);
  } catch {
    return undefined;
  }
}

export function signalProcess(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if (errorCode(error) !== 'ESRCH') throw error;
  }
}

export async function waitForExit(pid: number, timeoutMs: number): Promise<boolean> {
  const deadline = Date.now() + timeoutMs;
  while (findProcess(pid)) {
    if (Date.now() > deadline) return false;
    await sleep(20);
  }
  return true;
}

/** Runs a program to its end, and returns what it printed. */
export async function run(
  file: string,
  args: string[],
  { input, ...options }: SpawnOptions & { input?: string } = {},
) {
  const child = spawn(file, args, options);
  let output = '';
  const collect = (chunk: Buffer) => (output += chunk.toString());
  child.stdout?.on('data', collect);
  child.stderr?.on('data', collect);
  // A program that exits without reading its input is reported by its status.
  child.stdin?.on('error', () => undefined).end(input);
  const [status] = (await once(child, 'close')) as [number | null];
  return { ok: status === 0, output };
}

export const lastLines = (output: string, count = 4) => output.trim().split('\n').slice(-count).join('\n');
