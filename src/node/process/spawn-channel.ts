import type { ChildProcess } from 'node:child_process';
import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import type { Observable } from 'rxjs';
import { ByteChannel } from '../../channel/byte-channel.js';
import { LIFECYCLE } from '../../channel/closeable.js';
import { openChannel$, type OpenOptions } from '../../channel/opener.js';
import { badArgument, checkChoice } from '../../errors/checks.js';
import { messageOf } from '../../errors/exception.js';
import { AccessDeniedException, NoSuchFileException } from '../../errors/file.js';
import { IOException } from '../../errors/io.js';
import { Latch } from '../../operation/latch.js';
import { streamError } from '../errno.js';
import { Child, type ChildOptions } from './child.js';
import { ProcessTransport } from './process-transport.js';

export interface SpawnOptions extends OpenOptions, ChildOptions {}

/** How a child ended. One of the two is `null`. */
export interface ProcessExit {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
}

/**
 * A child process: writes go to its standard input, and reads come from its standard output. Closing ends its input
 * and waits for it to exit; after `closeTimeout` it is killed. `abort()` kills it at once.
 */
export class ProcessChannel extends ByteChannel {
  /** For its `pid` and `kill()`. Its streams belong to the channel. */
  readonly process: ChildProcess;
  /**
   * Its standard error. Unread, it keeps the last 1 MiB and never blocks the child. It can be read after closing too.
   * With `stderr: 'merge'` it is empty.
   */
  readonly stderr: ByteChannel;
  /**
   * Emits once the child has exited, and replays. Its output may still be waiting to be read.
   *
   * **Cancellation.** It only stops the waiting.
   */
  readonly exit$: Observable<ProcessExit>;

  /** @internal */
  constructor(child: Child, name: string, options: SpawnOptions) {
    const transport = new ProcessTransport(child, name, options);
    super(transport, options);
    const exit = new Latch<ProcessExit>(this[LIFECYCLE].dispatcher);
    child.process.once('exit', (code, signal) => exit.open({ code, signal }));
    this.process = child.process;
    this.stderr = transport.errorOutput.channel;
    this.exit$ = exit.wait$();
  }
}

/**
 * Starts a program, and emits a channel to it. There is no shell: each of `args` reaches the program as it is.
 *
 * **Cancellation.** The child is killed.
 */
export function spawnChannel$(
  command: string,
  args: readonly string[] = [],
  options: SpawnOptions = {},
): Observable<ProcessChannel> {
  return openChannel$(options, async () => {
    if (!isArgument(command) || command === '') throw badArgument('command', command, 'the name or path of a program');
    if (!Array.isArray(args) || !args.every(isArgument))
      throw badArgument('args', args, 'an array of strings without NUL');
    checkChildOptions(options);
    const name = `"${command}"`;
    let child: Child | undefined;
    try {
      child = await Child.start(command, args, options);
      return new ProcessChannel(child, name, options);
    } catch (cause) {
      child?.kill('SIGKILL');
      throw spawnError(cause, name, options.cwd);
    }
  });
}

function checkChildOptions({ stderr, killSignal, killGroup, endOnExit }: ChildOptions): void {
  checkChoice('stderr', stderr ?? 'separate', ['separate', 'merge']);
  checkChoice('killGroup', killGroup ?? false, [true, false]);
  checkChoice('endOnExit', endOnExit ?? false, [true, false]);
  if (killSignal === undefined || Object.hasOwn(constants.signals, killSignal)) return;
  throw badArgument('killSignal', killSignal, "the name of a signal, such as 'SIGTERM'");
}

function isArgument(value: unknown): boolean {
  return typeof value === 'string' && !value.includes('\0');
}

function spawnError(cause: unknown, name: string, cwd: string | URL | undefined): Error {
  const { code, syscall } = cause as NodeJS.ErrnoException;
  if (syscall === 'mkdtemp' || syscall === 'listen') {
    const remedy = 'Set TMPDIR to a folder that can be written';
    return new IOException(`Cannot merge the output of ${name} (${messageOf(cause)}). ${remedy}.`, { cause });
  }
  if (code === 'EACCES')
    return new AccessDeniedException(`Cannot run ${name}: permission denied. Check that it is executable.`, { cause });
  if (code !== 'ENOENT') return streamError(cause, `run ${name}`);
  // The system gives one code for both.
  const reason =
    cwd && !existsSync(cwd)
      ? `its working folder "${String(cwd)}" does not exist`
      : 'there is no such program. Check its name and PATH. No shell is used, so its arguments go in args';
  return new NoSuchFileException(`Cannot run ${name}: ${reason}.`, { cause });
}
