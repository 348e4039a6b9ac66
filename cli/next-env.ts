// Next's rules for `.env` files. A command that read them otherwise could work on another database than the app's.

const QUOTED = ['"', "'", '`'].map((quote) => String.raw`\s*${quote}(?:\\${quote}|[^${quote}])*${quote}`);
const ASSIGNMENT = new RegExp(
  String.raw`^\s*(?:export\s+)?([\w.-]+)(?:\s*=\s*?|:\s+?)(${QUOTED.join('|')}|[^#\n]+)?\s*(?:#.*)?$`,
  'gm',
);
const REFERENCE = /\\\$|\$\{(\w+)(?::-([^}]*))?\}|\$(\w+)/g;

function unquote(text: string): string {
  const value = text.replace(/^(["'`])([^]*)\1$/, '$2');
  return text.startsWith('"') ? value.replaceAll('\\n', '\n').replaceAll('\\r', '\r') : value;
}

/** Skips what it cannot read, and expands `$NAME`, `${NAME}` and `${NAME:-default}`, in any quotes. */
export function parseAsNextDoes(text: string, file: string, env = process.env): Record<string, string> {
  const written = new Map(
    [...text.matchAll(ASSIGNMENT)].map(([, name = '', value = '']) => [name, unquote(value.trim())]),
  );
  function valueOf(name: string, within: string[]): string {
    if (env[name] !== undefined) return env[name];
    if (within.includes(name)) throw new Error(`${file}: ${name} refers to itself`);
    return (written.get(name) ?? '').replace(
      REFERENCE,
      (_, braced?: string, fallback?: string, bare?: string) => {
        const other = braced ?? bare;
        if (other === undefined) return '$';
        return fallback && !env[other] ? fallback : valueOf(other, [...within, name]);
      },
    );
  }
  return Object.fromEntries([...written.keys()].map((name) => [name, valueOf(name, [])]));
}
