import { execFile, type ExecFileOptions } from 'node:child_process';
import { join } from 'node:path';

export const ROOT = join(__dirname, '../..');

/** For Node programs that stay on this machine. Where that variable is set, loading its certificates trebles Node's start. */
export const LOCAL_ENV = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

/** Runs a program to its end, with `input` as its standard input. */
export function run(file: string, args: string[], options: ExecFileOptions & { input?: string | Uint8Array } = {}) {
  return new Promise<{ status: number | string; stdout: string; stderr: string }>((resolve) => {
    const child = execFile(
      file,
      args,
      { cwd: ROOT, timeout: 60_000, ...options, encoding: 'utf8' },
      (error, stdout, stderr) => resolve({ status: error ? (error.code ?? error.signal ?? 1) : 0, stdout, stderr }),
    );
    child.stdin!.end(options.input);
  });
}
