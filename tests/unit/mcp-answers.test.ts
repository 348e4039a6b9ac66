import { expect, test, vi } from 'vitest';
import { editAnswers } from '../../lib/verdict/mcp/answers';

const headers = { 'Content-Type': 'text/event-stream; charset=utf-8' };
const edit = async (message) => (message.id === 1 ? { ...message, seen: true } : message);

test.each(['\n', '\r\n', '\r'])(
  'events that end in %j are edited however they are cut, and others are untouched',
  async (eol) => {
    const [before, after] = [
      ': alive\n\nid: 0\ndata: \n\n',
      'data: {"id": 2, "big": 9007199254740993}\n\n',
    ].map((text) => text.replaceAll('\n', eol));
    const bytes = Buffer.from(
      before + ['id: 7', 'data: {"id": 1,', 'data:"text": "é😀"}', '', ''].join(eol) + after,
    );
    for (const size of [1, 2, 3, 4, 5, 7, 50, bytes.length]) {
      const chunks = [];
      for (let at = 0; at < bytes.length; at += size) chunks.push(bytes.subarray(at, at + size));
      const text = await (
        await editAnswers(new Response(ReadableStream.from(chunks), { headers }), edit)
      ).text();
      expect(text).toContain('id: 7\ndata: {"id":1,"text":"é😀","seen":true}\n\n');
      expect([text.startsWith(before.slice(0, -1)), text.endsWith(after)]).toEqual([true, true]);
    }
  },
);

test('an event is passed on while the stream is open, and a client that leaves cancels the source', async () => {
  const cancel = vi.fn();
  const source = new ReadableStream({
    start: (stream) => stream.enqueue(Buffer.from('data: {}\n\n')),
    cancel,
  });
  const reader = (await editAnswers(new Response(source, { headers }), edit)).body.getReader();
  expect(Buffer.from((await reader.read()).value).toString()).toBe('data: {}\n\n');
  await reader.cancel();
  await vi.waitFor(() => expect(cancel).toHaveBeenCalled());
});
