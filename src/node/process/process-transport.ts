import type { Socket } from 'node:net';
import type { ChannelOptions } from '../../core/options.js';
import { IOException } from '../../errors/io.js';
import type { CompletionHandler } from '../../operation/completion-handler.js';
import { ChildWorkload, SlowPeer } from '../slow-peer.js';
import { StreamTransport } from '../stream-transport.js';
import type { Child, ChildOptions } from './child.js';
import { ErrorOutput } from './error-output.js';
import { UnreadInput } from './unread-input.js';

/** A child can print this much, and exit, before anybody reads. */
const READ_AHEAD = 1_048_576;

/** How much output is dropped after closing, before a child that was given no input is taken to be endless. */
const MAX_DROPPED = 1_048_576;

/** Moves bytes to a child's standard input and from its standard output, and sees to it that the child ends. */
export class ProcessTransport extends StreamTransport {
  /** A child that has stopped reading may not have finished. */
  readonly alwaysLingers = true;
  readonly errorOutput: ErrorOutput;
  readonly #child: Child;
  readonly #name: string;
  readonly #workload = new ChildWorkload();
  /** Unset once it has been sent. */
  #killSignal: NodeJS.Signals | undefined;
  #unreadInput: UnreadInput | undefined;
  /** Set while closing waits for the child to finish of its own accord. */
  #slowChild: SlowPeer | undefined;
  #lostInput: Error | undefined;

  constructor(child: Child, name: string, options: ChannelOptions & ChildOptions) {
    super();
    this.#child = child;
    this.#name = name;
    this.#killSignal = options.killSignal;
    this.errorOutput = new ErrorOutput(child.stderr, name, options);
    this.attach({ readable: child.stdout, writable: child.stdin }, name, options, READ_AHEAD);
    void child.exited.then(() => this.#onExit(options.endOnExit));
  }

  /** The child may print as it winds up. But one that only prints gets a broken pipe, as it would from `head`. */
  override shutdownInput(): void {
    const { stdin, stdout } = this.#child;
    let dropped = 0;
    super.shutdownInput();
    stdout.resume().on('data', (chunk: Uint8Array) => {
      dropped += chunk.length;
      if (dropped > MAX_DROPPED && stdin.writableEnded && this.written === 0) stdout.destroy();
    });
  }

  /** The pipe has taken all that was written, so nothing is lost if the child has left before its input could end. */
  protected override endOutput(handler: CompletionHandler<void>): void {
    const finish = (): void => handler.completed();
    this.#watchInput();
    super.endOutput({ completed: finish, failed: finish });
  }

  protected override onWrite(bytes: Uint8Array): void {
    this.#workload.add(bytes);
  }

  protected override get whyDestroyed(): string {
    // Node destroys the standard input of a child that exits.
    return this.#child.hasExited ? 'it has exited' : super.whyDestroyed;
  }

  override linger(handler: CompletionHandler<void>): void {
    const child = this.#child;
    const hasSignal = this.#killSignal !== undefined;
    this.#watchInput();
    this.#slowChild = new SlowPeer(this.#workload.timeouts, this.#printed, this.#unreadInput?.size);
    child.stdin.end();
    void child.exited.then(async () => {
      // Those that it leaves in its group get the same warning, and the same time.
      this.#sendKillSignal();
      if (hasSignal) await child.allExited();
      if (this.#lostInput) handler.failed(this.#lostInput);
      else handler.completed();
    });
  }

  override onLingerTimeout(stop: (error?: Error) => void): void {
    const unread = this.#unreadInput?.size ?? 0;
    if (this.#slowChild?.isAtWork(this.#printed, unread)) return;
    this.#lostInput = unread > 0 ? inputLost(this.#name) : undefined;
    if (!this.#sendKillSignal()) stop(this.#lostInput);
  }

  override abort(): void {
    this.#child.kill('SIGKILL');
    super.abort();
  }

  override close(handler: CompletionHandler<void>): void {
    this.#child.kill('SIGKILL');
    void this.#child.exited.then(() => this.errorOutput.finish()).then(() => super.close(handler));
  }

  get #printed(): number {
    const { stdout, stderr } = this.#child;
    return ((stdout as Partial<Socket>).bytesRead ?? 0) + ((stderr as Partial<Socket>).bytesRead ?? 0);
  }

  #watchInput(): void {
    const { stdin, hasExited } = this.#child;
    if (this.written > 0 && !hasExited) this.#unreadInput ??= new UnreadInput(stdin);
  }

  /** Returns whether there was a signal left to send. */
  #sendKillSignal(): boolean {
    const signal = this.#killSignal;
    this.#killSignal = this.#slowChild = undefined;
    if (signal) this.#child.kill(signal);
    return signal !== undefined;
  }

  #onExit(endsInput: boolean | undefined): void {
    this.#unreadInput?.close();
    if (!endsInput) return;
    this.endInputAfterPending();
    void this.errorOutput.finish();
  }
}

function inputLost(name: string): Error {
  return new IOException(
    `${name} was stopped before it had read all its input. Raise closeTimeout, or wait for exit$ before closing.`,
  );
}
