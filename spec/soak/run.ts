// npm run soak [-- SCHEDULES]: simulated schedules, then real trouble. It needs Linux. Each part runs in a process of its
// own, and fails if a byte is lost or repeated, a handle is left behind, or the heap grows.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

const SCHEDULES = Number(process.argv[2] ?? 1_000_000);
const NODE = [process.execPath, '--expose-gc', '--require', 'ts-node/register', join(__dirname, 'part.ts')];

/** @param setUp Shell commands to run first, in the part's own process. */
async function part(args: (string | number)[], setUp = ':', wrapper: string[] = []) {
  const [file, ...rest] = [...wrapper, 'sh', '-c', `${setUp} && exec "$@"`, 'sh', ...NODE, ...args.map(String)];
  const [status] = await once(spawn(file, rest, { stdio: 'inherit' }), 'exit');
  if (status === 0) return;
  console.error(`FAILED: ${args.join(' ')}`);
  process.exitCode = 1;
}

/** Shares the seeds out among the cores. */
function simulate(name: string, count: number) {
  const share = Math.ceil(count / availableParallelism());
  return Promise.all(Array.from({ length: availableParallelism() }, (_, i) => part([name, 1 + i * share, share])));
}

async function main() {
  await simulate('schedules', SCHEDULES);
  await simulate('connections', SCHEDULES / 25);
  await part(['manyConnections'], 'ulimit -n 12000');
  await part(['resets']);
  await part(['killedPeer']);
  await part(['deafPeer']);
  await part(['fullDisk', '/mnt'], 'mount -t tmpfs -o size=1m none /mnt', ['unshare', '--map-root-user', '--mount']);
  await part(['noDescriptors'], 'ulimit -n 100');
  await part(['tenTimes']);
}

void main();
