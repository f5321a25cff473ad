import { existsSync, realpathSync } from 'node:fs';
import Module from 'node:module';
import { resolve } from 'node:path';
import * as util from 'node:util';
import { messageOf } from '../errors/exception.js';
import { UnsupportedOperationException } from '../errors/state.js';
import { IS_NODE, RUNTIME } from './runtime.js';

// The system calls that Node has no API for, through the optional package koffi.

/** The part of koffi that is used. Its own types are not imported, since users need not have it. */
interface Koffi {
  load(path: null): { func(prototype: string): CFunction };
  errno(): number;
  view(address: bigint, length: number): ArrayBuffer;
}

interface CFunction {
  (...args: unknown[]): number | bigint;
  async(...argsAndCallback: unknown[]): void;
}

/** A typed array goes as a pointer to its bytes, which the call may fill. A variadic argument is its type, then its value. */
type Argument = number | bigint | string | ArrayBufferView | null;

/** The C library, as one feature uses it. Nothing is loaded until the first call. */
export class Libc {
  readonly #feature: string;
  readonly #platforms: readonly NodeJS.Platform[];
  #koffi: Koffi | undefined;

  /**
   * @param feature What errors say cannot be done: `lock a file`.
   * @param platforms Those whose constants and structs the feature knows.
   */
  constructor(feature: string, platforms: readonly NodeJS.Platform[]) {
    this.#feature = feature;
    this.#platforms = platforms;
  }

  /** Throws `UnsupportedOperationException`, with the remedy, unless calls can be made. */
  check(): void {
    this.#load();
  }

  /** The error that `check` would throw, or `undefined` if calls can be made. */
  whyUnavailable(): Error | undefined {
    try {
      this.check();
      return undefined;
    } catch (error) {
      return error as Error;
    }
  }

  /**
   * Declares a function by its C prototype. A call that returns -1 throws an error like Node's own, with the errno's
   * name as its `code`. Calls are synchronous.
   */
  declare<A extends Argument[], R extends number | bigint = number>(prototype: string): (...args: A) => R {
    let call: CFunction | undefined;
    return (...args) => {
      const result = (call ??= this.#load().load(null).func(prototype))(...args);
      if (result === -1) throw this.#lastError(prototype);
      return result as R;
    };
  }

  /** As `declare`, for a call that may wait for a disk. It runs in Node's thread pool. */
  declareAsync<A extends Argument[]>(prototype: string): (...args: A) => Promise<void> {
    let call: CFunction | undefined;
    return (...args) =>
      new Promise((resolve, reject) => {
        (call ??= this.#load().load(null).func(prototype)).async(...args, (error: Error | null, result: number) => {
          if (error || result === -1) reject(error ?? this.#lastError(prototype));
          else resolve();
        });
      });
  }

  /** The memory at `address`, without a copy. */
  view(address: bigint, length: number): ArrayBuffer {
    return this.#load().view(address, length);
  }

  #lastError(prototype: string): NodeJS.ErrnoException {
    const errno = -this.#load().errno();
    const syscall = /(\w+)\(/.exec(prototype)![1];
    // Not imported by name, since a bundle would then fail to load where it is missing, as on Deno and Bun.
    const [code, description] = util.getSystemErrorMap().get(errno) ?? ['UNKNOWN', `error ${-errno}`];
    return Object.assign(new Error(`${code}: ${description}, ${syscall}`), { code, errno, syscall });
  }

  #load(): Koffi {
    if (this.#koffi) return this.#koffi;
    // koffi crashes Bun, and on Deno it takes no pointers.
    if (!IS_NODE) throw new UnsupportedOperationException(`Cannot ${this.#feature} on ${RUNTIME}. It needs Node.`);
    // The layouts of structs are written out for 64-bit processors.
    if (!this.#platforms.includes(process.platform) || !process.arch.includes('64')) {
      throw new UnsupportedOperationException(
        `Cannot ${this.#feature} on ${process.platform} (${process.arch}). ` +
          `It needs a 64-bit Node on ${this.#platforms.join(' or ')}, and the package koffi.`,
      );
    }
    try {
      // Not `require`, nor `createRequire` imported by name: bundlers follow both, and fail with or without koffi.
      return (this.#koffi = Module.createRequire(ownPath())('koffi') as Koffi);
    } catch (cause) {
      const reason = messageOf(cause).split('\n')[0];
      throw new UnsupportedOperationException(
        `Cannot ${this.#feature} without the optional package koffi. Run "npm install koffi". (${reason})`,
        { cause },
      );
    }
  }
}

/** Where the search for koffi starts. As an ES module this code is part of a bundle, which the main script stands for. */
function ownPath(): string {
  const path = resolve(typeof __filename === 'string' ? __filename : (process.argv[1] ?? 'index.js'));
  return existsSync(path) ? realpathSync(path) : path;
}
