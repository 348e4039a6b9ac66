/** The texts that one of a column's check constraints lists, as in `status in ('open', 'done')`. */
export function allowedTexts(checks: string[]): string[] {
  const list = checks
    .map((check) => /= ANY \(+ARRAY\[(.*?)\]|^CHECK \(+\w+ = ('[^']*')::/.exec(check))
    .find(Boolean);
  const quoted = (list?.[1] ?? list?.[2] ?? '').match(/'(?:[^']|'')*'/g) ?? [];
  return quoted.map((text) => text.slice(1, -1).replaceAll("''", "'"));
}
