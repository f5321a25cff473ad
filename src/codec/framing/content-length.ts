import { concatBytes } from '../../buffer/bytes.js';
import { NEED_MORE } from '../../buffer/reader.js';
import { badArgument } from '../../errors/checks.js';
import type { Charset } from '../../text/charset.js';
import { encodeText } from '../../text/encode.js';
import { malformedInput } from '../../text/malformed.js';
import { UTF_8 } from '../../text/utf-8.js';
import { maxLengthOf } from '../checks.js';
import type { ByteSource, Codec, CodecContext, CodecOptions } from '../codec.js';
import { CountedDecoder, type FrameSize } from './counted-decoder.js';

/** The limit of all the headers of one frame, in bytes. */
const MAX_HEADERS = 4096;
const LF = 0x0a;
const HEADER = /^([\w!#$%&'*+.^`|~-]+):(.*)$/s;
const NOT_ASCII = /[\x80-\uffff]/;

/**
 * Text that follows a `Content-Length` header and a blank line, as in the Language Server Protocol and the Debug Adapter
 * Protocol. The text is UTF-8 whatever the channel's charset, and the length counts its bytes. Other headers are ignored.
 *
 * A text that is malformed or over `maxLength` fails one read, and is skipped. Headers that give no length fail the
 * read and consume nothing.
 */
export function contentLength(options: CodecOptions = {}): Codec<string> {
  return {
    maxLength: maxLengthOf(options),
    decoder: (context) => new ContentLengthDecoder(context),
    encode(text, { charset, onMalformed }) {
      if (typeof text !== 'string') throw badArgument('A frame', text, 'a string, such as JSON.stringify(message)');
      const utf8 = utf8For(charset);
      const body = NOT_ASCII.test(text) ? encodeText(text, utf8, onMalformed) : undefined;
      const header = `Content-Length: ${(body ?? text).length}\r\n\r\n`;
      // Small strings are joined before they are encoded, so they are quicker to write than bytes.
      if (charset === utf8) return header + text;
      return concatBytes([utf8.encode(header)!, body ?? utf8.encode(text)!]);
    },
  };
}

/** The channel's own UTF-8 may be faster than the portable one. */
function utf8For(charset: Charset): Charset {
  return charset.name === UTF_8.name ? charset : UTF_8;
}

class ContentLengthDecoder extends CountedDecoder<string> {
  readonly #utf8: Charset;
  readonly #replaces: boolean;

  constructor({ charset, onMalformed, maxLength }: CodecContext) {
    super(maxLength);
    this.#utf8 = utf8For(charset);
    this.#replaces = onMalformed === 'replace';
  }

  protected measure(source: ByteSource): FrameSize | typeof NEED_MORE {
    const { size } = source;
    const { bytes, start } = source.input.queue;
    const reach = start + Math.min(size, MAX_HEADERS);
    let body: number | undefined;
    for (let from = start, at = start; at < reach; at++) {
      if (bytes[at] !== LF) continue;
      const line = this.#utf8.decode(bytes, from, at, true)!.trimEnd();
      from = at + 1;
      if (line !== '') body = this.#lengthAfter(line, body, source);
      else if (body !== undefined) return { header: from - start, body };
      else throw this.badHeader(source, 'has no Content-Length header. Check that the peer uses this framing.');
    }
    if (size < MAX_HEADERS) return NEED_MORE;
    throw this.badHeader(source, `has over ${MAX_HEADERS} bytes of headers. Check that the peer uses this framing.`);
  }

  protected take(source: ByteSource, { header, body }: FrameSize): string {
    source.skip(header);
    const { queue } = source.input;
    const text = this.#utf8.decode(queue.bytes, queue.start, queue.start + body, this.#replaces);
    const { offset } = source;
    if (text === undefined) throw malformedInput(source.take(body), offset, this.#utf8);
    source.skip(body);
    return text;
  }

  /** The length that is known once the header `line` has been read. */
  #lengthAfter(line: string, known: number | undefined, source: ByteSource): number | undefined {
    const [, name, value] = HEADER.exec(line) ?? [];
    if (name === undefined) {
      throw this.badHeader(source, `has ${quoted(line)} in place of a header. Is the peer logging to this stream?`);
    }
    if (name.toLowerCase() !== 'content-length') return known;
    const length = /^[ \t]*\d+$/.test(value) ? Number(value) : undefined;
    if (length === undefined) throw this.badHeader(source, `has ${quoted(line)}, which is no number of bytes.`);
    if (length !== (known ?? length)) throw this.badHeader(source, `has two lengths, ${known} and ${length}.`);
    return length;
  }
}

function quoted(line: string): string {
  return JSON.stringify(line.slice(0, 80));
}
