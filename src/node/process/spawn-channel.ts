import { type ChildProcess, type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { noop, type Observable } from 'rxjs';
import { ByteChannel } from '../../channel/byte-channel.js';
import { LIFECYCLE } from '../../channel/closeable.js';
import { openChannel$, type OpenOptions } from '../../channel/opener.js';
import { badArgument } from '../../errors/checks.js';
import { AccessDeniedException, NoSuchFileException } from '../../errors/file.js';
import { Latch } from '../../operation/latch.js';
import { streamError } from '../errno.js';
import { ProcessTransport } from './process-transport.js';

export interface SpawnOptions extends OpenOptions {
  /** The child's working folder. By default this process's. */
  cwd?: string | URL | undefined;
  /** The child's whole environment. By default this process's. */
  env?: NodeJS.ProcessEnv | undefined;
}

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
  /** Its standard error. Unread, it keeps the last 1 MiB and never blocks the child. It can be read after closing too. */
  readonly stderr: ByteChannel;
  /**
   * Emits once the child has exited, and replays. Its output may still be waiting to be read.
   *
   * **Cancellation.** It only stops the waiting.
   */
  readonly exit$: Observable<ProcessExit>;

  /** @internal */
  constructor(child: ChildProcessWithoutNullStreams, name: string, options: SpawnOptions) {
    const transport = new ProcessTransport(child, name, options);
    super(transport, options);
    const exit = new Latch<ProcessExit>(this[LIFECYCLE].dispatcher);
    child.once('exit', (code, signal) => exit.open({ code, signal }));
    this.process = child;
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
    const name = `"${command}"`;
    let child: ChildProcessWithoutNullStreams | undefined;
    try {
      // A later 'error' is that of a failed `kill()`, which its result tells too.
      child = spawn(command, args, { cwd: options.cwd, env: options.env, windowsHide: true }).on('error', noop);
      await once(child, 'spawn');
      return new ProcessChannel(child, name, options);
    } catch (cause) {
      if (child?.pid !== undefined) child.kill('SIGKILL');
      throw spawnError(cause, name, options.cwd);
    }
  });
}

function isArgument(value: unknown): boolean {
  return typeof value === 'string' && !value.includes('\0');
}

function spawnError(cause: unknown, name: string, cwd: string | URL | undefined): Error {
  const { code } = cause as NodeJS.ErrnoException;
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
