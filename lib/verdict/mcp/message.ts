import { z } from 'zod';
import { invalid } from '../../platform/base/errors';
import { MIB, parseJson, readBytes } from '../../platform/http/input';

const MAX_BYTES = 4 * MIB;

const anyMessage = z.object({ method: z.string(), id: z.unknown().optional() });
const toolCall = z.object({
  id: z.union([z.string(), z.number()]),
  params: z.object({ name: z.string(), arguments: z.record(z.string(), z.unknown()).default({}) }),
});

export type ToolCall = z.output<typeof toolCall>;

export interface Message {
  body?: unknown;
  method?: string | undefined;
  call?: ToolCall | undefined;
  /** Whether the answer may hold a list of tools. */
  lists?: boolean;
  /** Kept until the key has been judged. */
  fault?: unknown;
}

export async function readMessage(
  request: Request,
  parse: (bytes: Uint8Array) => unknown = parseJson,
): Promise<Message> {
  // A stream that is resumed repeats earlier answers.
  if (request.method !== 'POST') return { lists: request.headers.has('last-event-id') };
  try {
    const body = parse(await readBytes(request, MAX_BYTES));
    const messages = Array.isArray(body) ? (body as unknown[]) : [body];
    const heads = messages.map((message) => anyMessage.safeParse(message).data);
    const methods = heads.map((head) => head?.method);
    const [first, second] = messages.filter((_, nth) => methods[nth] === 'tools/call');
    // Or they would count as one request.
    if (second) throw invalid('body', 'must have at most one tools/call');
    const call = toolCall.safeParse(first).data;
    if (first && !call) throw invalid('body', "must have a tools/call's id, name and arguments");
    // Or another message's error would pass for the call's, and earn its refund.
    if (call && heads.filter((head) => head?.id === call.id).length > 1)
      throw invalid('body', "must not repeat a tools/call's id");
    return { body, method: methods[0], call, lists: methods.includes('tools/list') };
  } catch (fault) {
    return { fault };
  }
}
