/** A unit for the timeouts of Java's forms. */
export class TimeUnit {
  static readonly NANOSECONDS: TimeUnit = new TimeUnit('NANOSECONDS', 1);
  static readonly MICROSECONDS: TimeUnit = new TimeUnit('MICROSECONDS', 1e3);
  static readonly MILLISECONDS: TimeUnit = new TimeUnit('MILLISECONDS', 1e6);
  static readonly SECONDS: TimeUnit = new TimeUnit('SECONDS', 1e9);
  static readonly MINUTES: TimeUnit = new TimeUnit('MINUTES', 60e9);
  static readonly HOURS: TimeUnit = new TimeUnit('HOURS', 3600e9);
  static readonly DAYS: TimeUnit = new TimeUnit('DAYS', 86_400e9);

  readonly #name: string;
  readonly #nanos: number;

  private constructor(name: string, nanos: number) {
    this.#name = name;
    this.#nanos = nanos;
  }

  /** @internal Keeps Vue from wrapping it in a proxy: see `Closeable`. */
  get [Symbol.toStringTag](): string {
    return 'TimeUnit';
  }

  /** Converts `duration` from `unit` to this unit, truncating as Java does. */
  convert(duration: number, unit: TimeUnit): number {
    const exact =
      unit.#nanos >= this.#nanos ? duration * (unit.#nanos / this.#nanos) : duration / (this.#nanos / unit.#nanos);
    return Math.trunc(exact) + 0;
  }

  toNanos(duration: number): number {
    return TimeUnit.NANOSECONDS.convert(duration, this);
  }

  toMicros(duration: number): number {
    return TimeUnit.MICROSECONDS.convert(duration, this);
  }

  toMillis(duration: number): number {
    return TimeUnit.MILLISECONDS.convert(duration, this);
  }

  toSeconds(duration: number): number {
    return TimeUnit.SECONDS.convert(duration, this);
  }

  toMinutes(duration: number): number {
    return TimeUnit.MINUTES.convert(duration, this);
  }

  toHours(duration: number): number {
    return TimeUnit.HOURS.convert(duration, this);
  }

  toDays(duration: number): number {
    return TimeUnit.DAYS.convert(duration, this);
  }

  toString(): string {
    return this.#name;
  }
}
