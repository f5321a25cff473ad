import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { streamChannel } from 'rx-channels/node';
import { compile } from '../../support/compile.js';
import { ROOT, run } from '../../support/program.js';
import { afterTest, owned } from '../../support/resources.js';
import { one } from '../../support/values.js';

/** A program and its first arguments. */
export type Command = [string, ...string[]];

export const example = (name: 'server' | 'client', folder: string): Command => [
  process.execPath,
  compile(join(ROOT, `docs/examples/nio-echo-${name}.ts`), folder),
];

/** Starts `server` on a free port, and checks that a client for each of the `lineCounts`, all at once, gets its text back. */
export async function expectEchoes([server, ...serverArgs]: Command, [client, ...args]: Command, lineCounts: number[]) {
  const child = spawn(server, [...serverArgs, '0'], { stdio: ['ignore', 'pipe', 'inherit'] });
  afterTest(() => child.kill());
  const greeting = await one(owned(streamChannel(child.stdout)).readLine$());
  expect(greeting).toMatch(/^Listening on port \d+$/);
  const port = greeting!.split(' ').at(-1)!;
  const echoes = lineCounts.map(async (length) => {
    const input = Array.from({ length }, (_, index) => `${index} of ${length} 中😀\n`).join('');
    const { status, stdout, stderr } = await run(client, [...args, port], { input, maxBuffer: Infinity });
    expect({ status, stderr, isSame: stdout === input }).toEqual({ status: 0, stderr: '', isSame: true });
  });
  await Promise.all(echoes);
}
