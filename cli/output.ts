export interface OutputOptions {
  json?: boolean;
}

export const JSON_OPTION = ['--json', "print the HTTP API's body"] as const;

export function print({ json }: OutputOptions, body: unknown, forPeople: string): void {
  console.log(json ? JSON.stringify(body, null, 2) : forPeople);
}

export function table(rows: string[][]): string {
  const widths = rows[0]?.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0))) ?? [];
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
