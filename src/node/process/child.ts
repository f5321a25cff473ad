import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { Readable, type Writable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { noop } from 'rxjs';
import { socketPair } from './socket-pair.js';

/** The options of a child that are not those of every channel. */
export interface ChildOptions {
  /** The child's working folder. By default this process's. */
  cwd?: string | URL | undefined;
  /** The child's whole environment. By default this process's. */
  env?: NodeJS.ProcessEnv | undefined;
  /** With `'merge'`, its standard error is read along with its standard output, in the order written. By default `'separate'`. */
  stderr?: 'separate' | 'merge' | undefined;
  /** Sent when closing has waited in vain. SIGKILL follows after another `closeTimeout`. By default SIGKILL comes at once. */
  killSignal?: NodeJS.Signals | undefined;
  /** The channel's signals reach the child's own children too. The terminal's Ctrl-C then reaches none of them. */
  killGroup?: boolean | undefined;
  /** The input ends once the child has exited and its output has been read, even if a process that it started holds the pipe. */
  endOnExit?: boolean | undefined;
}

/** How often, in milliseconds, closing checks a process group for members. No event tells that it is empty. */
const GROUP_CHECK = 20;
/** The same between the child's exit and the close, which may be days. */
const IDLE_GROUP_CHECK = 250;

/** A program that has been started, its streams, and the way to signal it. */
export class Child {
  readonly process: ChildProcess;
  readonly stdin: Writable;
  readonly stdout: Readable;
  readonly stderr: Readable;
  readonly exited: Promise<void>;
  /** False once the group has been seen empty, since its number may then be given to another. */
  #hasGroup: boolean;
  /** Once it is true, no further signal is sent. */
  #isKilled = false;

  private constructor(child: ChildProcess, merged: Readable | undefined, hasGroup: boolean) {
    this.process = child;
    this.stdin = child.stdin!;
    this.stdout = merged ?? child.stdout!;
    this.stderr = child.stderr ?? Readable.from([]);
    this.#hasGroup = hasGroup;
    this.exited = new Promise((resolve) =>
      child.once('exit', () => {
        void this.#watchGroup();
        resolve();
      }),
    );
  }

  /** If it rejects, nothing is left open. */
  static async start(command: string, args: readonly string[], options: ChildOptions): Promise<Child> {
    const { cwd, env, stderr, killGroup = false } = options;
    const [ours, theirs] = stderr === 'merge' ? await socketPair() : [];
    const output = theirs ?? 'pipe';
    const detached = killGroup && process.platform !== 'win32';
    try {
      const child = spawn(command, args, { cwd, env, detached, stdio: ['pipe', output, output], windowsHide: true });
      // A later 'error' is that of a failed `kill()`, which its result tells too.
      await once(child.on('error', noop), 'spawn');
      return new Child(child, ours, killGroup);
    } catch (error) {
      ours?.destroy();
      throw error;
    } finally {
      theirs?.destroy();
    }
  }

  get hasExited(): boolean {
    return this.process.exitCode !== null || this.process.signalCode !== null;
  }

  kill(signal: NodeJS.Signals): void {
    if (this.#isKilled) return;
    // Node sends nothing to a child that has exited.
    if (!this.#signalGroup(signal)) this.process.kill(signal);
    this.#isKilled = signal === 'SIGKILL';
  }

  /** Resolves once the child has exited, and its group, if it has one, is empty or has been killed. */
  async allExited(): Promise<void> {
    await this.exited;
    while (this.#signalGroup(0)) await setTimeout(GROUP_CHECK);
  }

  /** Notices in time that a group which has outlived the child is empty, so that no signal goes to its number later. */
  async #watchGroup(): Promise<void> {
    while (this.#signalGroup(0)) await setTimeout(IDLE_GROUP_CHECK, undefined, { ref: false });
  }

  /** Returns whether there was anybody to signal. The signal 0 only asks that. */
  #signalGroup(signal: NodeJS.Signals | 0): boolean {
    if (!this.#hasGroup || this.#isKilled) return false;
    if (process.platform === 'win32') return signal !== 0 && !this.hasExited && this.#killTree();
    try {
      return process.kill(-this.process.pid!, signal);
    } catch {
      return (this.#hasGroup = false);
    }
  }

  /** Windows has neither groups nor signals, and finds a process's children only while it runs. */
  #killTree(): true {
    const args = ['/pid', String(this.process.pid), '/t', '/f'];
    const taskkill = `${process.env.SystemRoot ?? 'C:\\Windows'}\\System32\\taskkill.exe`;
    execFile(taskkill, args, { windowsHide: true }, () => this.process.kill());
    return true;
  }
}
