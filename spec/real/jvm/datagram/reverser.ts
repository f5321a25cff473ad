import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { streamChannel } from 'rx-channels/node';
import { afterTest, owned } from '../../../support/resources.js';
import { one } from '../../../support/values.js';

/** Runs Reverser.java until the test ends, and gives its port. */
export async function startReverser(...args: string[]) {
  const jvm = spawn('java', [join(__dirname, 'Reverser.java'), ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
  afterTest(() => jvm.kill());
  const port = await one(owned(streamChannel(jvm.stdout)).readLine$());
  if (port === null) throw new Error('The JVM ended before it had bound a port.');
  return Number(port);
}
