/** The parts of a condition, as Postgres prints it, that `word` joins at the top. It brackets every AND and OR. */
function operands(condition: string, word: 'AND' | 'OR'): string[] {
  const parts: string[] = [];
  let [depth, start] = [0, 1];
  for (const { 0: token, index } of condition.matchAll(/'[^']*'|"[^"]*"|[()]| (?:AND|OR) /g)) {
    if (token === '(') depth++;
    else if (token === ')') depth--;
    else if (depth === 1 && token === ` ${word} `) {
      parts.push(condition.slice(start, index));
      start = index + token.length;
    }
  }
  return parts.length > 0 ? [...parts, condition.slice(start, -1)] : [];
}

/** Whether every way to meet a condition passes through a test that matches `question`. */
export function asks(condition: string, question: RegExp): boolean {
  const either = operands(condition, 'OR');
  if (either.length > 0) return either.every((part) => asks(part, question));
  const both = operands(condition, 'AND');
  if (both.length > 0) return both.some((part) => asks(part, question));
  // "Is anybody signed in?" tells no owner from another.
  return !/^\(NOT | IS (NOT )?NULL\)$/.test(condition) && question.test(condition);
}
