const decoders: Partial<Record<string, TextDecoder>> = {};

/** Decodes through TextDecoder. Returns `undefined` for what is to be reported, and where there is no such decoder. */
export function decodeNatively(label: string, bytes: Uint8Array, replace: boolean): string | undefined {
  try {
    // Without `ignoreBOM`, a U+FEFF at the start of any call would be dropped.
    return (decoders[label + replace] ??= new TextDecoder(label, { ignoreBOM: true, fatal: !replace })).decode(bytes);
  } catch {
    return undefined;
  }
}
