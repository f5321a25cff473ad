/** A body that gives one chunk for each read, and then ends, or fails as a connection that is cut does. */
export function bodyOf(chunks: readonly Uint8Array[], isCut = false) {
  const left = [...chunks];
  return new ReadableStream<Uint8Array>(
    {
      pull(controller) {
        if (left.length > 0) controller.enqueue(left.shift()!.slice());
        else if (isCut) controller.error(new TypeError('terminated'));
        else controller.close();
      },
    },
    { highWaterMark: 0 },
  );
}

/** Cuts `data` into chunks of these sizes, over and over. A size of 0 gives an empty chunk. */
export function chunked(data: Uint8Array, sizes: readonly number[]) {
  const cycle = sizes.some(Boolean) ? sizes : [Infinity];
  const chunks: Uint8Array[] = [];
  for (let at = 0; at < data.length;) chunks.push(data.subarray(at, (at += cycle[chunks.length % cycle.length])));
  return chunks;
}

/** A `fetch` with one response, whose body the test writes. It ignores its signal, as a test's stub often does. */
export function manualFetch(init?: ResponseInit) {
  let controller!: ReadableStreamDefaultController<Uint8Array>;
  const cancel = jest.fn();
  const body = new ReadableStream<Uint8Array>({ start: (given) => void (controller = given), cancel });
  const fetch = jest.fn(() => Promise.resolve(new Response(body, init)));
  return { fetch, cancel, controller, write: (text: string) => controller.enqueue(Buffer.from(text)) };
}
