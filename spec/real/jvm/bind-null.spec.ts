import { replay } from '../../jdk/channels/replay.js';
import { run } from '../../support/program.js';

const PROGRAM = `require('rx-channels/node').ServerSocketChannel.open().bind$(null).subscribe((server) => {
  console.log(JSON.stringify(server.getLocalAddress()));
  server.close();
});`;

replay({
  scenarios: {
    // It listens on every interface, so it gets a network namespace that has none but loopback.
    'server/bind-null': async (watch) => {
      const { stdout, stderr } = await run('unshare', ['-rn', process.execPath, '-e', PROGRAM]);
      expect(stderr).toBe('');
      const { host, port } = JSON.parse(stdout);
      await watch.see({ isWildcard: () => ['::', '0.0.0.0'].includes(host), hasPort: () => port > 0 });
    },
  },
});
