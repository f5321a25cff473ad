import { buildSync } from 'esbuild';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { dirname, join } from 'node:path';
import { launchChromium } from '../../support/chromium.js';
import { afterTest, tempPath } from '../../support/resources.js';
import { webServer } from './web-server.js';

/**
 * Firefox calls its maker's servers at every start. These turn that off. What they miss goes to a proxy, which is the
 * test's own server, and looks up no names. Loopback bypasses the proxy.
 */
const offlinePreferences = (proxy: URL) => ({
  'network.proxy.type': 1,
  'network.proxy.http': proxy.hostname,
  'network.proxy.http_port': Number(proxy.port),
  'network.proxy.ssl': proxy.hostname,
  'network.proxy.ssl_port': Number(proxy.port),
  'network.proxy.failover_direct': false,
  'network.proxy.allow_bypass': false,
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'app.normandy.enabled': false,
  'browser.newtabpage.enabled': false,
  'browser.region.network.url': '',
  'browser.safebrowsing.downloads.enabled': false,
  'browser.safebrowsing.malware.enabled': false,
  'browser.safebrowsing.phishing.enabled': false,
  'browser.startup.homepage_override.mstone': 'ignore',
  'datareporting.healthreport.uploadEnabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'dom.push.connection.enabled': false,
  'extensions.getAddons.cache.enabled': false,
  'extensions.systemAddon.update.enabled': false,
  'extensions.update.enabled': false,
  'media.gmp-manager.updateEnabled': false,
  'termsofuse.bypassNotification': true,
});

/** Shows `url` in a headless Firefox with an empty profile, until the test ends. Rejects if Firefox ends before that. */
async function showInFirefox(url: string): Promise<never> {
  const preferences = Object.entries(offlinePreferences(new URL(url)));
  const lines = preferences.map(([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`);
  const profile = dirname(tempPath(lines.join(''), 'user.js'));
  const env = { ...process.env, HOME: profile, MOZ_CRASHREPORTER_DISABLE: '1' };
  const flags = ['--headless', '--no-remote', '--profile', profile, url];
  const firefox = spawn(process.env.FIREFOX ?? 'firefox-esr', flags, { env, stdio: 'ignore', detached: true });
  const exited = once(firefox, 'exit');
  await Promise.race([once(firefox, 'spawn'), exited]);
  afterTest(() => firefox.exitCode ?? firefox.signalCode ?? (process.kill(-firefox.pid!, 'SIGKILL'), exited));
  throw new Error(`Firefox has ended: ${await exited}`);
}

/** Likewise. It rejects at an uncaught error in the page. */
async function showInChromium(url: string): Promise<never> {
  const browser = await launchChromium();
  afterTest(() => browser.close());
  const page = await browser.newPage();
  return new Promise((_, reject) => page.on('pageerror', reject).goto(url).catch(reject));
}

const STREAMED_BODY = "fetch: a stream as the request's body";

/** Runs the page's jobs in the browser that `show` starts. Returns the outcomes of those that do not simply work. */
async function exceptionsIn(show: (url: string) => Promise<never>) {
  const entryPoints = [join(__dirname, 'page-program.ts')];
  const server = await webServer(
    buildSync({ entryPoints, bundle: true, tsconfigRaw: {}, write: false }).outputFiles[0].text,
  );
  afterTest(server.stop);
  const outcomes = Object.entries(await Promise.race([server.report, show(server.url)]));
  expect(outcomes.length).toBeGreaterThan(10);
  return Object.fromEntries(outcomes.filter(([, outcome]) => outcome !== 'works'));
}

describe("the web entry's everyday jobs", () => {
  it('work in Firefox', async () => {
    expect(await exceptionsIn(showInFirefox)).toEqual({ [STREAMED_BODY]: 'refused' });
  });

  it('work in Chromium, which streams a body only over HTTP/2', async () => {
    expect(await exceptionsIn(showInChromium)).toEqual({ [STREAMED_BODY]: expect.stringMatching(/^ConnectException/) });
  });
});
