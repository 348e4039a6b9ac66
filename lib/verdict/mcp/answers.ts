/** Sees one JSON-RPC message before the client does. It returns the same message, or another to send in its place. */
export type Edit = (message: unknown) => Promise<unknown>;

/** A message or a batch. Text that no edit changes stays as it was written. */
async function editJson(text: string, edit: Edit): Promise<string> {
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch {
    return text;
  }
  const messages = [parsed].flat();
  const edited = await Promise.all(messages.map(edit));
  if (edited.every((message, nth) => message === messages[nth])) return text;
  return JSON.stringify(Array.isArray(parsed) ? edited : edited[0]);
}

async function editEvent(event: string, edit: Edit): Promise<string> {
  const lines = event.split(/[\r\n]+/).filter(Boolean);
  const isData = (line: string) => line.startsWith('data:');
  const data = lines
    .filter(isData)
    .map((line) => line.slice('data:'.length))
    .join('\n');
  const edited = await editJson(data, edit);
  return edited === data
    ? event
    : [...lines.filter((line) => !isData(line)), `data: ${edited}\n\n`].join('\n');
}

const EVENT_END = /(?:\r\n|\r(?!\n)|\n){2}/;
/** How much of an event's end can lie in earlier chunks. */
const OVERLAP = 3;

/** Passes each event on as soon as it is whole, so progress and keep-alives are not held up. */
function editEvents(edit: Edit) {
  const [decoder, encoder] = [new TextDecoder(), new TextEncoder()];
  // Only `unread` is searched, so that a long event is not searched again with every chunk.
  let [read, unread] = ['', ''];
  return new TransformStream<Uint8Array, Uint8Array>({
    async transform(chunk, controller) {
      unread += decoder.decode(chunk, { stream: true });
      for (let end; (end = EVENT_END.exec(unread));) {
        const length = end.index + end[0].length;
        controller.enqueue(encoder.encode(await editEvent(read + unread.slice(0, length), edit)));
        [read, unread] = ['', unread.slice(length)];
      }
      [read, unread] = [read + unread.slice(0, -OVERLAP), unread.slice(-OVERLAP)];
    },
    async flush(controller) {
      if (unread) controller.enqueue(encoder.encode(await editEvent(read + unread, edit)));
    },
  });
}

/** The response with every message in it put through `edit`, whether it is JSON or an event stream. */
export async function editAnswers(response: Response, edit: Edit): Promise<Response> {
  const type = response.headers.get('content-type')?.split(';')[0]?.trim().toLowerCase();
  if (!response.body || (type !== 'application/json' && type !== 'text/event-stream')) return response;
  const body =
    type === 'application/json'
      ? await editJson(await response.text(), edit)
      : response.body.pipeThrough(editEvents(edit));
  const headers = new Headers(response.headers);
  // They describe the body as it was, or as it was before `fetch` decoded it.
  for (const name of ['Content-Length', 'Content-Encoding', 'ETag']) headers.delete(name);
  return new Response(body, { status: response.status, headers });
}
