const decoders: Partial<Record<string, TextDecoder>> = {};

/** Decodes through TextDecoder. Returns `undefined` for what is to be reported, and where there is no such decoder. */
export function decodeNatively(label: string, bytes: Uint8Array, replace: boolean): string | undefined {
  const key = label + replace;
  const used = decoders[key];
  try {
    // Without `ignoreBOM`, a U+FEFF at the start of any call would be dropped.
    return (used ?? (decoders[key] = new TextDecoder(label, { ignoreBOM: true, fatal: !replace }))).decode(bytes);
  } catch {
    if (!used) return undefined;
    // Safari's throws for good once it has decoded 2 GiB (WebKit bug 280593), so only a new one's failure counts.
    decoders[key] = undefined;
    return decodeNatively(label, bytes, replace);
  }
}
