import { buildSync } from 'esbuild';
import { dirname, join } from 'node:path';
import { authority } from '../../support/certificates.js';
import { LOCAL_ENV, run } from '../../support/program.js';
import { afterTest, tempPath } from '../../support/resources.js';
import type { Setting } from './jobs.js';
import { packedProject } from './packed.js';
import { socketServer } from './socket-server.js';
import { webServer } from './web-server.js';

/** Keeps Deno from looking for updates, and Bun from reporting crashes. */
const STAY_OFFLINE = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };

const NEEDS_NODE = {
  'files: a lock': 'refused',
  'TCP: a socket option': 'refused',
  'TCP: a server that does not reuse its address': 'refused',
};

const ON_DENO = {
  ...NEEDS_NODE,
  // Deno's DecompressionStream drops the output of the step that fails.
  'web gunzip: trailing zeros': 'Error: The error came before the last lines',
};

const ON_BUN = {
  ...NEEDS_NODE,
  'TCP: a half-close': 'refused',
  'TLS: a server and its client': 'refused',
  'TLS: both sides upgrade': 'refused',
  // Bun reports a reset as an ordinary end, so nothing can be refused. The manual warns of it.
  'TCP: a reset by the peer': 'Error: Got null, not SocketException',
  'TCP: aborting resets': 'Error: Got null, not SocketException',
};

const program = join(packedProject('rxjs', 'koffi'), 'program.mjs');
const entryPoints = [join(__dirname, 'runtime-program.ts')];
buildSync({ entryPoints, outfile: program, bundle: true, packages: 'external', format: 'esm', tsconfigRaw: {} });

it.each([
  ['Node 26', ['node-26/bin/node'], {}],
  ['Deno', ['deno/bin/deno', 'run', '--allow-all'], ON_DENO],
  ['Bun', ['bun/bin/bun', '--no-install'], ON_BUN],
])('the packed library does everyday jobs on %s', async (_, [command, ...flags], exceptions) => {
  const { RUNTIMES } = process.env;
  if (!RUNTIMES) throw new Error('Set RUNTIMES to a folder with node-26, deno and bun in it, as .ci/run does.');
  const { ca, issue } = authority();
  const tls = { ca, ...issue() };
  const [web, sockets] = [await webServer(), await socketServer(tls)];
  afterTest(() => Promise.all([web.stop(), sockets.stop()]));
  const setting: Setting = { url: web.url, port: sockets.port, tls };

  const options = { cwd: dirname(tempPath()), env: { ...LOCAL_ENV, ...STAY_OFFLINE }, timeout: 100_000 };
  const { stdout, ...ending } = await run(
    join(RUNTIMES, command),
    [...flags, program, JSON.stringify(setting)],
    options,
  );
  const outcomes = Object.entries(JSON.parse(stdout || '{}'));
  const others = Object.fromEntries(outcomes.filter(([, outcome]) => outcome !== 'works'));
  expect({ ...ending, others }).toEqual({ status: 0, stderr: '', others: exceptions });
  expect(outcomes.length).toBeGreaterThan(30);
});
