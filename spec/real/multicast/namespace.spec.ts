import { spawnSync } from 'node:child_process';
import { readlinkSync } from 'node:fs';
import { run } from '../../support/program.js';

// Multicast, broadcast and wildcard binds must not reach a real network. So the files *.isolated.ts are run by a Jest
// of their own, in a namespace that has only loopback and a cable with both ends inside.
const NETWORK = `
  ip link set lo up multicast on
  ip route add 224.0.0.0/4 dev lo
  ip link add near type veth peer name far
  ip address add 192.0.2.1/24 dev near
  ip address add 2001:db8::1/64 dev near nodad
  ip address add fe80::1/64 dev near nodad
  ip link set near up
  ip link set far up
  exec "$@"`;
const UNSHARE = ['-rn', 'sh', '-ec', NETWORK, 'sh'];

const probe = spawnSync('unshare', [...UNSHARE, 'true'], { encoding: 'utf8' });
if (probe.status !== 0) {
  console.warn(`Skipping multicast: no network namespace can be made. ${probe.error?.message ?? probe.stderr}`);
}

(probe.status === 0 ? test : test.skip).each(['recordings', 'native', 'without-koffi', 'jvm', 'manual'])(
  'in a private network: %s',
  async (name) => {
    const jest = [require.resolve('jest/bin/jest'), '--config', 'spec/real/jest.config.ts', '--testTimeout=30000'];
    const env = { ...process.env, OUTER_NETWORK: readlinkSync('/proc/self/ns/net') };
    const command = [process.execPath, ...jest, '--testMatch', `**/multicast/${name}.isolated.ts`];
    const { status, stderr } = await run('unshare', [...UNSHARE, ...command], { env, timeout: 110_000 });
    if (status !== 0) throw new Error(stderr);
    expect(stderr).toMatch(/Tests: +(\d+) passed, \1 total/);
  },
);
