import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { dirname } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT } from '../../support/program.js';
import { afterTest, tempPath } from '../../support/resources.js';
import { httpServer } from '../../web/servers.js';

/** Firefox calls its maker's servers at every start. It can resolve no name, and loopback needs none. */
const STAY_OFFLINE = {
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.proxy.type': 0,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
};

/** Runs a module in a page of a headless Firefox. Resolves with what that posts to `/result`. */
async function runInFirefox(contents: string): Promise<unknown> {
  const stdin = { contents, resolveDir: ROOT };
  const [script] = buildSync({ stdin, bundle: true, format: 'esm', tsconfigRaw: {}, write: false }).outputFiles;
  let report!: (result: unknown) => void;
  const result = new Promise((resolve) => (report = resolve));
  const { url } = await httpServer(({ request, response, body }) => {
    if (request.url === '/result') report(JSON.parse(body));
    if (request.url === '/main.js') response.setHeader('Content-Type', 'text/javascript').end(script.text);
    else response.setHeader('Content-Type', 'text/html').end('<script type="module" src="main.js"></script>');
  });
  const preferences = Object.entries(STAY_OFFLINE).map(([name, value]) => `user_pref("${name}", ${value});\n`);
  const profile = dirname(tempPath(preferences.join(''), 'user.js'));
  const firefox = spawn('firefox-esr', ['--headless', '--no-remote', '--profile', profile, url], {
    env: { PATH: process.env.PATH, HOME: profile },
    stdio: 'ignore',
    detached: true,
  });
  await once(firefox, 'spawn');
  const exit = once(firefox, 'exit');
  // Its helper processes are in its group, and would go on writing to the profile.
  afterTest(() => (firefox.exitCode === null && process.kill(-firefox.pid!, 'SIGKILL'), exit));
  return Promise.race([result, exit.then(() => 'Firefox ended without a result.')]);
}

describe('a request in Firefox', () => {
  it('fails before anything is sent if its body is a stream, and works if that is a Blob', async () => {
    const { url, visits } = await httpServer(({ response, body }) => response.end(body));
    const outcomes = await runInFirefox(`
      import { withChannel } from 'rx-channels';
      import { fetchChannel$ } from 'rx-channels/web';
      import { lastValueFrom } from 'rxjs';

      const post = (body) => {
        const open$ = fetchChannel$('${url}', { method: 'POST', body, duplex: 'half' });
        return lastValueFrom(withChannel(open$, (channel) => channel.lines$())).catch((error) => error.name);
      };
      const blob = new Blob(['a line']);
      await fetch('/result', { method: 'POST', body: JSON.stringify([await post(blob.stream()), await post(blob)]) });
    `);
    expect(outcomes).toEqual(['UnsupportedOperationException', 'a line']);
    expect(visits.map(({ body }) => body)).toEqual(['a line']);
  });
});
