import { defer, type Observable } from 'rxjs';
import { isBytes } from '../buffer/bytes.js';
import { ByteChannel, CONTEXT } from '../channel/byte-channel.js';
import { LIFECYCLE } from '../channel/closeable.js';
import { openChannel$, type OpenOptions } from '../channel/opener.js';
import { settingsOf } from '../core/options.js';
import { badArgument, checkFunction } from '../errors/checks.js';
import { messageOf } from '../errors/exception.js';
import { ConnectException } from '../errors/network.js';
import { IllegalArgumentException, UnsupportedOperationException } from '../errors/state.js';
import { onAbort } from '../operation/abort-signal.js';
import { Dispatcher } from '../operation/dispatcher.js';
import { Latch } from '../operation/latch.js';
import { FailedOperation, observe, type OperationOptions } from '../operation/operation.js';
import { type ChannelStream, Stream } from '../stream/channel-stream.js';
import type { StreamSource } from '../stream/read-context.js';
import { encodeText } from '../text/encode.js';
import { UTF_8 } from '../text/utf-8.js';
import { ClassicLink, type WebSocketLike } from './web-socket-classic.js';
import { type Link, type MessageDecoder, NORMAL_CLOSURE, type WebSocketCloseStatus } from './web-socket-link.js';
import { messageReader, MessageTypes } from './web-socket-messages.js';
import { StreamLink, type WebSocketStreamLike } from './web-socket-stream.js';
import { WebSocketTransport } from './web-socket-transport.js';

export interface WebSocketOptions extends OpenOptions {
  /** The subprotocols to offer. */
  protocols?: string | readonly string[] | undefined;
  /** With `false`, the socket is a plain stream of bytes: a message's end means nothing, and all is sent as binary. */
  messages?: boolean | undefined;
  /** The class to use instead of the platform's. Node 20 has none: pass that of the ws package. */
  WebSocket?: (new (url: string, protocols?: string[]) => WebSocketLike) | undefined;
}

interface Platform {
  WebSocket?: WebSocketOptions['WebSocket'];
  WebSocketStream?: new (url: string, options: { protocols: string[] }) => WebSocketStreamLike;
}

/** A WebSocket. A string is written as a text message, and bytes as a binary one. It has no half-close. */
export class WebSocketChannel extends ByteChannel {
  /** The subprotocol that the server chose, or `''`. */
  readonly protocol: string;
  /**
   * Emits the code and the reason once the connection has closed, whichever end closed it. It replays.
   *
   * **Cancellation.** It only stops the waiting: the channel stays as it is.
   */
  readonly closeStatus$: Observable<WebSocketCloseStatus>;
  readonly #transport: WebSocketTransport;
  readonly #messages: StreamSource<string | Uint8Array<ArrayBuffer>>;
  #messages$: ChannelStream<string | Uint8Array<ArrayBuffer>> | undefined;

  /** @internal */
  constructor(link: Link, protocol: string, types: MessageTypes, options: WebSocketOptions | undefined) {
    const transport = new WebSocketTransport(link, settingsOf(options).charset, options?.messages !== false, {
      onRead: () => types.advanceTo(this[CONTEXT].core.input.queue.messagesPassed),
      // The core's lifecycle differs from the channel's once a layer has taken over.
      onProgress: () => this[CONTEXT].core.lifecycle.onProgress(),
    });
    super(transport, options);
    const reader = transport.messages ? messageReader(this[CONTEXT].core.input, types) : { take: refuseMessages };
    this.#messages = { context: this[CONTEXT], reader };
    this.#transport = transport;
    this.protocol = protocol;
    const latch = new Latch<WebSocketCloseStatus>(this[LIFECYCLE].dispatcher);
    void link.closed.then((status) => latch.open(status));
    this.closeStatus$ = latch.wait$();
  }

  /**
   * The messages that other reads leave, up to the end of the input: a string for each text message, and bytes for each
   * binary one. With `messages: false` it fails with `UnsupportedOperationException`.
   *
   * **Cancellation.** It leaves the channel open, exactly after the last message delivered.
   */
  messages$(options?: OperationOptions): ChannelStream<string | Uint8Array<ArrayBuffer>> {
    const make = (): ChannelStream<string | Uint8Array<ArrayBuffer>> => Stream.of(this.#messages, options);
    return options === undefined ? (this.#messages$ ??= make()) : make();
  }

  /**
   * As `close$`, which sends code 1000, with a code and a reason of your own. Browsers allow only the codes 1000 and
   * 3000 to 4999, and a reason of 123 bytes; anything else fails, and leaves the channel open.
   *
   * **Cancellation.** It only stops the waiting: the channel goes on closing.
   */
  closeWith$(code: number, reason = '', options?: OperationOptions): Observable<void> {
    return defer(() => {
      const lifecycle = this[LIFECYCLE];
      const error = faultOf(code, reason);
      if (error) return observe(lifecycle, () => new FailedOperation<void>(lifecycle, error));
      if (lifecycle.isOpen) this.#transport.setCloseStatus({ code, reason });
      return this.close$(options);
    });
  }
}

/**
 * Opens a WebSocket. One write is one message, `read$` gives one message, and a message's end also ends a line.
 *
 * The input ends when the peer closes with 1000, 1001 or no code. Any other close fails the reads with
 * `WebSocketCloseException`, after the messages that came before it. Where there is a `WebSocketStream`, and `WebSocket`
 * has not been replaced, a slow reader slows the peer. Elsewhere up to 16 MiB of messages wait, and then reading fails
 * with `BufferOverflowException`.
 *
 * **Cancellation.** It gives up the connection attempt.
 */
export function webSocketChannel$(url: string | URL, options?: WebSocketOptions): Observable<WebSocketChannel> {
  return openChannel$(options, async (signal) => {
    const types = new MessageTypes();
    const link = connect(url, types, options);
    onAbort(signal, () => link.terminate());
    const protocol = await link.opened.catch((cause: unknown) => {
      const message = `Cannot open the WebSocket: ${messageOf(cause)}. Check the URL and the server.`;
      throw new ConnectException(message, { cause });
    });
    return new WebSocketChannel(link, protocol, types, options);
  });
}

function connect(url: string | URL, types: MessageTypes, options: WebSocketOptions | undefined): Link {
  if (typeof url !== 'string' && typeof url?.href !== 'string') throw badArgument('url', url, 'a string or a URL');
  const { charset, onMalformed, scheduler } = settingsOf(options);
  const decode: MessageDecoder = (data) => {
    if (options?.messages !== false) types.add(typeof data === 'string');
    if (typeof data === 'string') return encodeText(data, charset, onMalformed);
    return isBytes(data) ? data : new Uint8Array(data);
  };
  const protocols = [options?.protocols ?? []].flat();
  const { WebSocket, WebSocketStream }: Platform = options?.WebSocket
    ? { WebSocket: checkFunction('WebSocket', options.WebSocket) }
    : platform();
  try {
    if (WebSocketStream) return new StreamLink(new WebSocketStream(String(url), { protocols }), decode);
    if (WebSocket) return new ClassicLink(new WebSocket(String(url), protocols), decode, new Dispatcher(scheduler));
  } catch {
    // The platform's error quotes the URL or the protocol, either of which may hold a token.
    throw new IllegalArgumentException(
      'The WebSocket was refused. Check its URL (wss: on an https page, and no fragment) and its protocols.',
    );
  }
  throw new UnsupportedOperationException(
    "This platform has no WebSocket. Pass the option { WebSocket }, such as the ws package's.",
  );
}

/** A `WebSocket` that has been replaced, as by a test's mock, would be bypassed by the browser's `WebSocketStream`. */
function platform(): Platform {
  const { WebSocket, WebSocketStream }: Platform = globalThis;
  const isReplaced = WebSocket && isNative(WebSocketStream, 'WebSocketStream') && !isNative(WebSocket, 'WebSocket');
  return isReplaced ? { WebSocket } : { WebSocket, WebSocketStream };
}

/** A proxy of a native class prints as native code too, but without the name. */
function isNative(type: unknown, name: string): boolean {
  return (
    typeof type === 'function' &&
    new RegExp(`^function ${name}\\(\\) {\\s*\\[native code`).test(Function.prototype.toString.call(type))
  );
}

function refuseMessages(): never {
  throw new UnsupportedOperationException(
    'This socket is a plain stream of bytes. Leave the option messages out, or use chunks$().',
  );
}

function faultOf(code: number, reason: string): Error | undefined {
  if (code !== NORMAL_CLOSURE && !(Number.isInteger(code) && code >= 3000 && code <= 4999)) {
    return badArgument('code', code, '1000, or from 3000 to 4999');
  }
  const length = typeof reason === 'string' ? UTF_8.encode(reason)?.length : undefined;
  return length !== undefined && length <= 123 ? undefined : badArgument('reason', reason, 'text of at most 123 bytes');
}
