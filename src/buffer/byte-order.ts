/** The order in which a `ByteBuffer` lays out the bytes of a number. */
export class ByteOrder {
  /** The most significant byte first. Every `ByteBuffer` starts with this order. */
  static readonly BIG_ENDIAN: ByteOrder = new ByteOrder('BIG_ENDIAN');
  static readonly LITTLE_ENDIAN: ByteOrder = new ByteOrder('LITTLE_ENDIAN');

  readonly #name: string;

  private constructor(name: string) {
    this.#name = name;
  }

  /** The order of this processor, and so of typed arrays. */
  static nativeOrder(): ByteOrder {
    return new Uint8Array(Uint16Array.of(1).buffer)[0] ? ByteOrder.LITTLE_ENDIAN : ByteOrder.BIG_ENDIAN;
  }

  /** @internal Keeps Vue from wrapping it in a proxy: see `Closeable`. */
  get [Symbol.toStringTag](): string {
    return 'ByteOrder';
  }

  toString(): string {
    return this.#name;
  }
}
