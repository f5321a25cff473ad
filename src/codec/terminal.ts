import { NEED_MORE } from '../buffer/reader.js';
import { badArgument, checkLine } from '../errors/checks.js';
import { CR, firstBreak } from '../text/line-breaks.js';
import { appendedUtf16, utf16Ending } from '../text/malformed.js';
import { BoundedDecoder } from './bounded-decoder.js';
import { maxLengthOf } from './checks.js';
import type { ByteSource, Codec, CodecOptions, FastDecoder } from './codec.js';
import { type TerminalLine, TerminalWindow } from './terminal-window.js';

export type { TerminalLine };

/**
 * Text up to each CR and each LF, so that a progress bar can redraw its line. A CR is delivered at once, and so a CRLF
 * gives two values, the second with no text. The channel's `lineEnding` plays no part.
 */
export function terminal(options: CodecOptions = {}): Codec<TerminalLine> {
  return {
    maxLength: maxLengthOf(options),
    decoder: ({ maxLength }) => new TerminalDecoder(maxLength),
    encode(line) {
      if (!['\r', '\n', ''].includes(line?.end)) throw badArgument('end', line?.end, "CR, LF or ''");
      return checkLine('text', line.text) + line.end;
    },
  };
}

class TerminalDecoder extends BoundedDecoder<TerminalLine> {
  readonly #window: TerminalWindow;

  constructor(limit: number) {
    super(limit);
    this.#window = new TerminalWindow(limit);
    const fastPath: FastDecoder<TerminalLine> = { drain: this.#window.drain.bind(this.#window) };
    this.decode = Object.assign(this.decode.bind(this), fastPath);
  }

  override decode(source: ByteSource, ended: boolean): TerminalLine | typeof NEED_MORE {
    const line = this.#window.take(source);
    if (line) return line;
    const cut = source.input.readText(() => super.decode(source, ended)) as TerminalLine | typeof NEED_MORE;
    if (cut !== NEED_MORE) this.#window.open(source);
    return cut;
  }

  override reset(): void {
    super.reset();
    this.#window.close();
  }

  protected takeFrame(source: ByteSource, ended: boolean): TerminalLine | typeof NEED_MORE {
    const { width, low } = source.input.charset;
    const at = indexOfBreak(source, this.scannedOf(source));
    const length = at >= 0 ? at : ended ? source.size : wholeUnits(source);
    if (length > this.limit) throw this.tooLong(source, ended);
    if (at < 0 && !ended) {
      source.input.isLineAwaited = true;
      return this.needMore(source, length);
    }
    if (at >= 0) {
      if (refuseUtf16(source, at) === NEED_MORE) return NEED_MORE;
      const end = source.peek(at + low) === CR ? '\r' : '\n';
      try {
        return { text: source.takeText(length), end };
      } finally {
        source.skip(width);
      }
    }
    if (length > 0) return { text: source.takeText(length), end: '' };
    // There may have been a byte order mark, and nothing else.
    source.commit();
    return NEED_MORE;
  }

  protected skipFrame(source: ByteSource): boolean {
    const at = indexOfBreak(source, 0);
    source.skip(at < 0 ? wholeUnits(source) : at + source.input.charset.width);
    return at >= 0;
  }
}

/** Takes and throws a line of UTF-16 among UTF-8, whose break is at `at`. Only more input may be able to tell. */
function refuseUtf16(source: ByteSource, at: number): typeof NEED_MORE | undefined {
  const { isGuessing, queue } = source.input;
  if (!isGuessing || (source.peek(at - 1) !== 0 && source.peek(at + 1) !== 0)) return undefined;
  const ending = utf16Ending(queue, queue.start + at);
  if (typeof ending !== 'number') return ending;
  const fault = appendedUtf16(queue.copy(at), queue.offset);
  source.skip(at + 1 + ending);
  throw fault;
}

function indexOfBreak({ size, input: { queue, charset } }: ByteSource, from: number): number {
  const at = firstBreak(queue, queue.start + from, queue.start + size, charset, 'any');
  return at < 0 ? at : at - queue.start;
}

function wholeUnits({ size, input }: ByteSource): number {
  return size - (size % input.charset.width);
}
