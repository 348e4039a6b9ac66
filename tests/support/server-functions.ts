import { listOperations } from '../../lib/manage/operations/table';

/** Server functions behind the face of `jsonClient`, so that one test can go both ways. */
export function functionsAsApi(functions) {
  const operations = listOperations().sort(
    (a, b) => a.operation.path.includes('{') - b.operation.path.includes('{'),
  );
  return async (method, url, body) => {
    const { pathname, searchParams } = new URL(url, 'http://localhost');
    const match = ({ operation }) =>
      operation.method === method &&
      new RegExp(`^/api${operation.path.replace(/\{(\w+)\}/g, '(?<$1>[^/]+)')}$`).exec(pathname);
    const found = operations.find(match);
    const input = { ...match(found).groups, ...Object.fromEntries(searchParams), ...body };
    return functions[found.group][found.name](input).then(
      (result) => ({ status: 200, body: result }),
      ({ status, code, message, errors }) => ({ status, body: { error: message, code, errors } }),
    );
  };
}
