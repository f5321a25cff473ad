import { readErrorBody } from '../../adapters/error-body.js';
import { IOException } from '../../errors/io.js';
import type { Dispatcher } from '../../operation/dispatcher.js';

/** The server answered with a status outside 200 to 299. It is also the `cause` where a response is no event stream. */
export class HttpStatusException extends IOException {
  override readonly name: string = 'HttpStatusException';
  readonly status: number;
  declare readonly headers: Headers;
  /** The first 64 KiB of the body, as text. */
  readonly body: string;

  constructor(status: number, headers: Headers, body: string) {
    super(`The server answered with status ${status}. The error's body may say why.`);
    this.status = status;
    this.body = body;
    // Not enumerable, so that logging the error does not log a cookie.
    Object.defineProperty(this, 'headers', { value: headers });
  }
}

/** Returns the error for a response whose body is not to be read. */
export type ResponseCheck = (response: Response, dispatcher: Dispatcher) => Promise<Error> | undefined;

export const checkStatus: ResponseCheck = (response, dispatcher) =>
  response.ok ? undefined : statusException(response, dispatcher);

/** As `checkStatus`, and also refuses a content type for which `isWrong` holds. */
export function eventStreamCheck(isWrong: (contentType: string) => boolean): ResponseCheck {
  return (response, dispatcher) => {
    const type = response.headers.get('Content-Type') ?? '';
    if (!response.ok || response.status === 204 || !isWrong(type)) return checkStatus(response, dispatcher);
    const message = `The response's content type is "${type}", not text/event-stream. Check the URL, and this error's cause.body.`;
    return statusException(response, dispatcher).then((cause) => new IOException(message, { cause }));
  };
}

async function statusException(response: Response, dispatcher: Dispatcher): Promise<HttpStatusException> {
  return new HttpStatusException(response.status, response.headers, await readErrorBody(response, dispatcher));
}
