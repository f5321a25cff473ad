import type { Dispatcher } from '../operation/dispatcher.js';
import { UTF_8 } from '../text/utf-8.js';

const MAX_ERROR_BODY = 65_536;
/** The status is the news. A body that does not end may keep it waiting for this many milliseconds. */
const ERROR_BODY_WAIT = 2000;

/** @internal Reads the start of a response's body as text, and lets go of the rest. */
export async function readErrorBody(response: Response, dispatcher: Dispatcher): Promise<string> {
  const reader = response.body?.getReader();
  const stop = (): void => void reader?.cancel().catch(() => {});
  const timer = dispatcher.after(ERROR_BODY_WAIT, stop);
  const bytes = new Uint8Array(MAX_ERROR_BODY);
  let size = 0;
  while (size < MAX_ERROR_BODY) {
    const chunk = (await reader?.read().catch(() => {}))?.value?.slice(0, MAX_ERROR_BODY - size);
    if (!chunk) break;
    bytes.set(chunk, size);
    size += chunk.length;
  }
  timer.unsubscribe();
  stop();
  const text = UTF_8.decode(bytes, 0, size, true)!;
  // The limit may have cut a character in two.
  return size < MAX_ERROR_BODY ? text : text.replace(/\ufffd$/, '');
}
