// The built package, as Node loads it. The other specs run on the source.
import * as core from 'rx-channels';
import * as charsets from 'rx-channels/charsets';
import * as node from 'rx-channels/node';
import * as testing from 'rx-channels/testing';
import * as web from 'rx-channels/web';
import { LOCAL_ENV, run } from './support/program.js';

const SOURCES = {
  'rx-channels': core,
  'rx-channels/charsets': charsets,
  'rx-channels/node': node,
  'rx-channels/testing': testing,
  'rx-channels/web': web,
};

/** Runs the body of an async function in an ES module that also has `require`, and returns its result. */
async function resultOf(body: string) {
  const script = `
    import Module from 'node:module';
    const require = Module.createRequire(process.cwd() + '/');
    console.log(JSON.stringify(await (async () => { ${body} })()));`;
  const { stdout, stderr } = await run(process.execPath, ['--input-type=module', '--eval', script], { env: LOCAL_ENV });
  if (!stdout) throw new Error(stderr);
  return JSON.parse(stdout);
}

/** Adds to the set `required` each package and each of Node's modules that the library asks for. */
const RECORD_REQUIRES = `
  const required = new Set();
  const dist = require('node:path').resolve('dist');
  const original = Module.prototype.require;
  Module.prototype.require = function (name) {
    if (this.filename.startsWith(dist) && !name.startsWith('.')) required.add(name);
    return original.call(this, name);
  };`;

describe('the built package', () => {
  it('has the exports of the source, with their own names, and the same values under import and require', async () => {
    const namesIn = (entry: object) => Object.fromEntries(Object.entries(entry).map(([k, v]) => [k, v.name ?? null]));
    const built = await resultOf(`
      const found = {};
      for (const entry of ${JSON.stringify(Object.keys(SOURCES))}) {
        const imported = await import(entry);
        const same = Object.entries(require(entry)).filter(([key, value]) => imported[key] === value);
        found[entry] = Object.fromEntries(same.map(([key, value]) => [key, value.name ?? null]));
      }
      return found;`);
    for (const [entry, source] of Object.entries(SOURCES)) expect(built[entry]).toEqual(namesIn(source));
  });

  it.each([
    ['await import', 'require'],
    ['require', 'await import'],
  ])('has one copy of each class, with %s for the entry points and %s for the core', async (loadEntry, loadCore) => {
    const checks = await resultOf(`
      const { FileChannel } = ${loadEntry}('rx-channels/node');
      const { HttpStatusException } = ${loadEntry}('rx-channels/web');
      const { scriptedChannel } = ${loadEntry}('rx-channels/testing');
      const { charsetForName } = ${loadEntry}('rx-channels/charsets');
      const { ByteChannel, IOException, UnsupportedCharsetException } = ${loadCore}('rx-channels');
      const errorOf = async (work) => work();
      return {
        node: FileChannel.prototype instanceof ByteChannel,
        web: HttpStatusException.prototype instanceof IOException,
        testing: scriptedChannel(require('rxjs').asyncScheduler, []) instanceof ByteChannel,
        charsets: await errorOf(() => charsetForName('none')).catch((e) => e instanceof UnsupportedCharsetException),
      };`);
    expect(checks).toEqual({ node: true, web: true, testing: true, charsets: true });
  });

  it('gives stack traces with the names of the source, which lead to a readable line', async () => {
    const { stack, line } = await resultOf(`
      try {
        require('rx-channels').Channels.newChannel('text', { maxLineLength: 0 });
      } catch ({ stack }) {
        const [, file, number] = /at checkCount \\((.*):(\\d+):\\d+\\)/.exec(stack);
        return { stack, line: require('node:fs').readFileSync(file, 'utf8').split('\\n')[number - 1] };
      }`);
    expect(stack).toMatch(/at badArgument .*\n +at checkCount [^]* at new \w+Transport [^]* at Object\.newChannel /);
    expect(line).toMatch(/^ +throw badArgument\(name, value, .{0,80}$/);
  });

  it.each([
    ['rx-channels', /^rxjs$/],
    ['rx-channels/web', /^rxjs$/],
    ['rx-channels/testing', /^rxjs$/],
    ['rx-channels/node', /^(rxjs$|node:)/],
    ['rx-channels/charsets', /^(rxjs$|@exodus\/bytes\/)/],
    ['rx-channels/angular', /^(rxjs|@angular\/core)$/],
  ])('loads for %s only what matches %s', async (entry, allowed) => {
    const required: string[] = await resultOf(`${RECORD_REQUIRES} require('${entry}'); return [...required];`);
    expect(required).not.toEqual([]);
    expect(required.filter((name) => !allowed.test(name))).toEqual([]);
  });

  it("loads the heavier of Node's modules on first use", async () => {
    const { atFirst, added, lines } = await resultOf(`
      ${RECORD_REQUIRES}
      const { gunzip } = require('rx-channels/node');
      const { Channels } = require('rx-channels');
      const atFirst = [...required];
      required.clear();
      const lines = [];
      await gunzip(Channels.newChannel(require('node:zlib').gzipSync('a\\nb'))).lines$().forEach((l) => lines.push(l));
      return { atFirst, added: [...required], lines };`);
    expect(atFirst).toContain('node:fs');
    expect(atFirst.filter((name: string) => /child_process|crypto|dgram|dns|tls|zlib/.test(name))).toEqual([]);
    expect({ added, lines }).toEqual({ added: ['node:zlib'], lines: ['a', 'b'] });
  });
});
