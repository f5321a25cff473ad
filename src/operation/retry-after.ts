/** The wait that a response asks for, in milliseconds, or 0. */
export function retryAfter(headers: Headers): number {
  const value = headers.get('Retry-After') ?? '';
  if (/^\d+$/.test(value)) return 1000 * Number(value);
  // The server's own clock is the better measure, where it can be seen.
  const wait = timeOf(value) - (timeOf(headers.get('Date') ?? '') || Date.now());
  return wait > 0 ? wait : 0;
}

/** Each form of an HTTP date starts with the day's name, and is in GMT. The oldest form does not say so. */
function timeOf(date: string): number {
  return /^[a-z]{3}/i.test(date) ? Date.parse(date.replace(/( GMT)?$/, ' GMT')) : NaN;
}
