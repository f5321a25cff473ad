/** Makes a string of UTF-16 code units. */
export function textOf(units: Uint8Array | Uint16Array): string {
  let text = '';
  // The number of arguments in one call is limited by the stack.
  for (let at = 0; at < units.length; at += 8192) {
    text += Reflect.apply(String.fromCharCode, undefined, units.subarray(at, at + 8192)) as string;
  }
  return text;
}
