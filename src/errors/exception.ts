/** The base of every error of this library. `name` is the class name, and `cause` the platform's error, if any. */
export class Exception extends Error {
  // Names are spelled out because minifiers rename classes.
  override readonly name: string = 'Exception';
  /** The errno name of `cause`, such as `'ENOENT'`. */
  declare readonly code?: string;

  constructor(message?: string, options?: ErrorOptions) {
    super(message, options);
    const code = (options?.cause as { code?: unknown } | undefined)?.code;
    if (typeof code === 'string') this.code = code;
  }
}

/** The message of anything that was thrown, from any realm. */
export function messageOf(error: unknown): string {
  const { message, errors } = (error ?? {}) as Partial<AggregateError>;
  // Node's error for a name with several addresses has no message of its own.
  return !message && Array.isArray(errors) ? errors.map(messageOf).join('; ') : (message ?? String(error));
}
