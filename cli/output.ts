export interface OutputOptions {
  json?: boolean;
}

export type Flags<Names extends string> = OutputOptions & Partial<Record<Names, string>>;

export const JSON_OPTION = ['--json', "print the HTTP API's body"] as const;

export function print({ json }: OutputOptions, body: unknown, forPeople: string): void {
  console.log(json ? JSON.stringify(body, null, 2) : forPeople);
}

export function table(rows: string[][]): string {
  const widths = rows[0]?.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0))) ?? [];
  const pad = (cell: string, column: number) => cell.padEnd(widths[column] ?? 0);
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}

/** A bar on standard error: redrawn in a terminal, and elsewhere a line for each fifth of the way. */
export function progressBar(label: string) {
  const { stderr } = process;
  const step = stderr.isTTY ? 1 : 20;
  let [done, drawn] = [0, 0];
  return {
    advance(share: number): void {
      const percent = Math.min(100, Math.floor(((done += share) * 100 + 0.001) / step) * step);
      if (percent === drawn) return;
      drawn = percent;
      const line = `${label} [${'#'.repeat(percent / 4).padEnd(25, '-')}] ${percent}%`;
      stderr.write(stderr.isTTY ? `\r${line}` : `${line}\n`);
    },
    finish(): void {
      if (stderr.isTTY && drawn > 0) stderr.write('\r\x1b[K');
      drawn = 0;
    },
  };
}
