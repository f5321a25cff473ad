import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import type { ChannelOptions } from '../../core/options.js';
import type { CompletionHandler } from '../../operation/completion-handler.js';
import { StreamTransport } from '../stream-transport.js';
import { ErrorOutput } from './error-output.js';

/** A child can print this much, and exit, before anybody reads. */
const READ_AHEAD = 1_048_576;

/** How much output is dropped after closing, before a child that was given no input is taken to be endless. */
const MAX_DROPPED = 1_048_576;

/** Moves bytes to a child's standard input and from its standard output, and sees to it that the child ends. */
export class ProcessTransport extends StreamTransport {
  /** A child that has stopped reading may not have finished. */
  readonly alwaysLingers = true;
  readonly errorOutput: ErrorOutput;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #exited: Promise<void>;

  constructor(child: ChildProcessWithoutNullStreams, name: string, options: ChannelOptions) {
    super();
    this.#child = child;
    this.#exited = new Promise((resolve) => child.once('exit', () => resolve()));
    this.errorOutput = new ErrorOutput(child.stderr, name, options);
    this.attach({ readable: child.stdout, writable: child.stdin }, name, options, READ_AHEAD);
  }

  /** The child may print as it winds up. But one that only prints gets a broken pipe, as it would from `head`. */
  override shutdownInput(): void {
    const { stdin, stdout } = this.#child;
    let dropped = 0;
    super.shutdownInput();
    stdout.resume().on('data', (chunk: Uint8Array) => {
      dropped += chunk.length;
      if (dropped > MAX_DROPPED && stdin.writableEnded && !this.hasWritten) stdout.destroy();
    });
  }

  /** The pipe has taken all that was written, so nothing is lost if the child has left before its input could end. */
  override shutdownOutput(handler: CompletionHandler<void>): void {
    const finish = (): void => handler.completed();
    super.shutdownOutput({ completed: finish, failed: finish });
  }

  /** Node destroys the standard input of a child that exits. */
  protected override get whyDestroyed(): string {
    const { exitCode, signalCode } = this.#child;
    return exitCode === null && signalCode === null ? super.whyDestroyed : 'it has exited';
  }

  override linger(handler: CompletionHandler<void>): void {
    this.#child.stdin.end();
    void this.#exited.then(() => handler.completed());
  }

  override abort(): void {
    this.#child.kill('SIGKILL');
    super.abort();
  }

  override close(handler: CompletionHandler<void>): void {
    // Node sends nothing to a child that has exited.
    this.#child.kill('SIGKILL');
    void this.#exited.then(() => this.errorOutput.finish()).then(() => super.close(handler));
  }
}
