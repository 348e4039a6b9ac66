import Ajv from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { describeApi } from '../../lib/manage/operations/openapi';

// The published schemas allow for fields that are yet to come. Here, a field that they omit is a failure.
const document = JSON.parse(JSON.stringify(describeApi()), (_, value) =>
  value?.type === 'object' && value.properties ? { additionalProperties: false, ...value } : value,
);

const ajv = addFormats(new Ajv({ strict: false })).addSchema(document, 'api');
const pointer = (...parts) =>
  `api#/${parts.map((part) => encodeURIComponent(String(part).replaceAll('/', '~1'))).join('/')}`;

// Fixed paths first, as in Next.js.
const templates = Object.keys(document.paths).sort((a, b) => a.split('{').length - b.split('{').length);

/** Throws unless the API reference describes this response. Every call through `jsonClient` is checked. */
export function assertDocumented(method: string, path: string, response: Response, body: unknown) {
  const template = templates.find((each) => new RegExp(`^${each.replace(/\{\w+\}/g, '[^/]+')}$`).test(path));
  const operation = document.paths[template]?.[method.toLowerCase()];
  if (!operation && [404, 405].includes(response.status)) return;

  const type = response.headers.get('content-type')?.split(';')[0];
  const what = `${method} ${path} answered ${response.status} in ${type}`;
  if (!operation?.responses[response.status]?.content[type])
    throw new Error(`${what}, which is not in the reference`);
  const validate = ajv.getSchema(
    pointer('paths', template, method.toLowerCase(), 'responses', response.status, 'content', type, 'schema'),
  );
  if (!validate(body))
    throw new Error(`${what} with ${JSON.stringify(body)}: ${ajv.errorsText(validate.errors)}`);
}
