import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream, createWriteStream, readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, request } from 'node:http';
import { type AddressInfo } from 'node:net';
import { Duplex, PassThrough, Readable, Transform, Writable } from 'node:stream';
import { createGunzip, createGzip, gunzipSync, gzipSync } from 'node:zlib';
import { withChannel } from 'rx-channels';
import { streamChannel } from 'rx-channels/node';
import { of } from 'rxjs';
import { LOCAL_ENV, run } from '../support/program.js';
import { afterTest, LOOPBACK, owned, tempPath } from '../support/resources.js';
import { all, errorOf, hex, one, record, text, turn } from '../support/values.js';
import { drain, MIB, pattern } from './support.js';

const idleReadable = (options = {}) => new Readable({ read() {}, ...options });
const stuckWritable = (options = {}) => new Writable({ write() {}, ...options });
const linesOf = (stream: Readable) => all(withChannel(of(streamChannel(stream)), (channel) => channel.lines$()));

describe('reading a Node stream', () => {
  test.each([
    ['a file stream', () => createReadStream(tempPath('a\n😀'), { highWaterMark: 1 })],
    ['one with an encoding', () => createReadStream(tempPath('a\n😀'), 'utf8')],
    ['strings that split a pair', () => Readable.from(['a\n\ud83d', '', '\ude00'])],
    ['a transform', () => createGunzip().end(gzipSync('a\n😀'))],
    ['one that never emits close', () => Readable.from(['a\n😀'], { emitClose: false })],
    ['one that is not destroyed by its end', () => Readable.from(['a\n😀'], { autoDestroy: false })],
    ['one with a listener for readable', () => new PassThrough().on('readable', () => {}).end('a\n😀')],
  ])('%s', async (_, make) => {
    expect(await linesOf(make())).toEqual(['a', '😀']);
  });

  test('one that has ended already', async () => {
    const stream = Readable.from([]).resume();
    await once(stream, 'close');
    expect(await linesOf(stream)).toEqual([]);
  });

  test('it is read only a little ahead', async () => {
    let produced = 0;
    const stream = idleReadable({ read: () => stream.push(Buffer.alloc(1024, `${produced++}\n`)) });
    await one(owned(streamChannel(stream)).readLine$());
    await turn();
    expect(produced).toBeLessThan(200);
  });

  test.each([
    ['without an error', undefined, 'it was destroyed'],
    ['with an error', new Error('It broke.'), 'It broke'],
  ])('destroyed %s: its lines, then a failure', async (_, cause, reason) => {
    for (const isEarly of [true, false]) {
      const stream = idleReadable().on('error', () => {});
      stream.push('a\nb\npart');
      if (isEarly) stream.destroy(cause);
      const channel = streamChannel(stream);
      stream.destroy(cause);
      expect([await one(channel.readLine$()), await one(channel.readLine$())]).toEqual(['a', 'b']);
      const message = `Cannot read from the stream: ${reason}.`;
      expect(await errorOf(channel.readLine$())).toMatchObject({ name: 'IOException', message });
      await channel.close();
    }
  });

  test('a destroy reaches a read that waits', async () => {
    const stream = idleReadable();
    const read = errorOf(owned(streamChannel(stream)).read$());
    await turn();
    stream.destroy();
    expect((await read).name).toBe('IOException');
  });

  test("platform errors become Java's", async () => {
    const path = tempPath();
    const message = expect.stringContaining(path);
    expect(await errorOf(linesOf(createReadStream(path)))).toMatchObject({ name: 'NoSuchFileException', message });
    const denied = idleReadable().destroy(Object.assign(new Error(), { code: 'EACCES' }));
    expect((await errorOf(linesOf(denied))).name).toBe('AccessDeniedException');
    expect((await errorOf(linesOf(createGunzip().end(hex('00 01 02'))))).code).toBe('Z_DATA_ERROR');
  });

  test('objects are refused', async () => {
    expect((await errorOf(linesOf(Readable.from([{}])))).name).toBe('IllegalArgumentException');
  });
});

describe('writing to a Node stream', () => {
  test('closing waits until a file stream has everything', async () => {
    const path = tempPath();
    const channel = streamChannel(createWriteStream(path));
    record(channel.write$(pattern(MIB)));
    await channel.close();
    expect(readFileSync(path).equals(pattern(MIB))).toBe(true);
  });

  test('a transform gives the rest after shutdownOutput$', async () => {
    const channel = streamChannel(createGzip());
    const zipped = all(channel.chunks$());
    await one(channel.write$(pattern(MIB)));
    await one(channel.shutdownOutput$());
    expect(gunzipSync(Buffer.concat(await zipped)).equals(pattern(MIB))).toBe(true);
    await channel.close();
  });

  test('a transform that is piped elsewhere keeps its last output when the channel closes', async () => {
    const gzip = createGzip({ level: 0 });
    const slow = gzip.pipe(new Transform({ transform: (chunk, _, done) => setImmediate(done, null, chunk) }));
    const channel = streamChannel({ writable: gzip });
    record(channel.write$(pattern(MIB)));
    const [zipped] = await Promise.all([drain(slow), channel.close()]);
    expect(gunzipSync(zipped).equals(pattern(MIB))).toBe(true);
  });

  test('a transform that is only written keeps its output for a reader that comes later', async () => {
    const writable = new PassThrough();
    await one(withChannel(of(streamChannel({ writable })), (channel) => channel.write$('x')));
    expect(await linesOf(writable)).toEqual(['x']);
  });

  test('a transform that nobody reads can still be closed', async () => {
    const channel = streamChannel(new PassThrough());
    record(channel.write$(pattern(MIB)));
    await expect(channel.close()).resolves.toBeUndefined();
  });

  test("the input's end does not end the output of a duplex", async () => {
    const written: string[] = [];
    const write = (chunk: Buffer, _: string, done: () => void) => (written.push(String(chunk)), done());
    const channel = streamChannel(new Duplex({ allowHalfOpen: false, write, read: () => {} }).on('resume', endInput));
    function endInput(this: Duplex) {
      this.push(null);
    }
    expect(await one(channel.read$())).toBeNull();
    await turn();
    await one(channel.write$('late'));
    await channel.close();
    expect(written).toEqual(['late']);
  });

  test('a destroy fails the write that waits, later writes and the close', async () => {
    const stream = stuckWritable();
    const channel = streamChannel(stream, { writeBufferSize: 0 });
    const write = errorOf(channel.write$('abc'));
    stream.destroy();
    expect((await write).message).toBe('Cannot write to the stream: it was destroyed.');
    expect(await errorOf(channel.write$('d'))).toBe(await write);
    expect((await errorOf(channel.close())).message).toContain('3 bytes were not delivered');
  });

  test('a stream that is known to be broken buffers no write', async () => {
    const channel = streamChannel(stuckWritable().destroy());
    const error = await errorOf(channel.write$('x'));
    expect(error.message).toBe('Cannot write to the stream: it was destroyed.');
    expect(await errorOf(channel.close())).toBe(error);
  });

  test('a write that throws is a failure of the output', async () => {
    const channel = streamChannel(new Writable(), { writeBufferSize: 0, closeTimeout: 0 });
    expect(await errorOf(channel.write$('x'))).toMatchObject({
      name: 'IOException',
      code: 'ERR_METHOD_NOT_IMPLEMENTED',
    });
    expect((await errorOf(channel.close())).message).toContain('1 byte');
  });

  test('closing drops an endless input without blocking the event loop', async () => {
    const readable = idleReadable({ read: () => readable.push('x') });
    const writable = stuckWritable({ write: (_: unknown, __: unknown, done: () => void) => setImmediate(done) });
    const channel = streamChannel({ readable, writable });
    record(channel.write$(pattern(MIB)));
    await channel.close();
    expect([writable.writableFinished, readable.listenerCount('data')]).toEqual([true, 0]);
  });

  test('a failure to finish fails the close', async () => {
    const stream = stuckWritable({ final: (done: (error: Error) => void) => done(new Error('No room')) });
    expect((await errorOf(streamChannel(stream).close())).message).toContain('No room');
  });

  test('a failure to release fails the close', async () => {
    const destroy = (_: unknown, done: (error: Error) => void) => setImmediate(done, new Error('Stale handle'));
    expect((await errorOf(streamChannel(stuckWritable({ destroy })).close())).message).toContain('Stale handle');
  });

  test('a stream that never finishes is destroyed after closeTimeout', async () => {
    const stream = stuckWritable({ final() {} });
    expect((await errorOf(streamChannel(stream, { closeTimeout: 10 }).close())).message).toContain('closeTimeout');
    expect(stream.destroyed).toBe(true);
  });
});

describe('a channel of Node streams', () => {
  test('lacks the direction that its stream lacks', async () => {
    expect((await errorOf(streamChannel(idleReadable()).write$('x'))).name).toBe('NonWritableChannelException');
    expect((await errorOf(streamChannel(stuckWritable()).read$())).name).toBe('NonReadableChannelException');
  });

  test.each([{}, 'text', { readable: idleReadable(), writable: 1 }, { readable: stuckWritable() }])(
    'refuses what is no stream (%#)',
    (source) => {
      expect(() => streamChannel(source as never)).toThrow(
        expect.objectContaining({ name: 'IllegalArgumentException' }),
      );
    },
  );

  test.each(['close', 'abort'] as const)('%s() destroys them, and leaves no listener', async (method) => {
    for (const options of [{}, { emitClose: false, destroy: (_: unknown, done: () => void) => setImmediate(done) }]) {
      const streams = { readable: idleReadable(options), writable: stuckWritable(options) };
      const channel = streamChannel(streams, { closeTimeout: 0 });
      record(channel.lines$());
      await turn();
      await channel[method]();
      await one(channel.closed$);
      for (const stream of Object.values(streams)) {
        expect(stream.destroyed).toBe(true);
        const names = stream.eventNames().filter((name) => stream.listenerCount(name) > 0);
        // A stream that never says when it has closed may yet report an error, which must find a listener.
        expect(names).toEqual('emitClose' in options ? names.filter((name) => name === 'error') : []);
      }
    }
  });

  test('serves both sides of an HTTP exchange', async () => {
    const server = createServer((readable, writable) => {
      record(withChannel(of(streamChannel({ readable, writable })), (io) => io.writeLines$(io.lines$())));
    });
    afterTest(() => server.close());
    await once(server.listen(LOOPBACK), 'listening');
    const post = request({ ...LOOPBACK, port: (server.address() as AddressInfo).port, method: 'POST', agent: false });
    const response = once(post, 'response') as Promise<[IncomingMessage]>;
    await one(withChannel(of(streamChannel(post)), (body) => body.writeLines$(['a', 'b'])));
    expect(await linesOf((await response)[0])).toEqual(['a', 'b']);
  });
});

describe('standard input and output', () => {
  function start(body: string) {
    const script = `const { streamChannel } = require('rx-channels/node');
      const { lastValueFrom: one } = require('rxjs');
      (async () => { ${body} })();`;
    const child = spawn(process.execPath, ['-e', script], { cwd: `${__dirname}/../..` });
    afterTest(() => child.kill());
    const ending = Promise.all([once(child, 'exit'), drain(child.stderr)]);
    return { child, outcome: ending.then(([[code], errors]) => ({ code, errors: text(errors) })) };
  }

  test('everything passes through, and standard output stays usable', async () => {
    const { child, outcome } = start(`
      const io = streamChannel({ readable: process.stdin, writable: process.stdout });
      await one(io.writeAll$(io.chunks$()));
      await io.close();
      process.stdout.write('!');`);
    const input = streamChannel(child.stdin);
    record(input.write$(pattern(MIB)));
    const [chunks] = await Promise.all([all(streamChannel(child.stdout).chunks$()), input.close()]);
    expect(Buffer.concat(chunks).equals(Buffer.concat([pattern(MIB), Buffer.from('!')]))).toBe(true);
    expect(await outcome).toEqual({ code: 0, errors: '' });
  });

  test('closing in mid-read lets the process exit, though its input is open', async () => {
    const { child, outcome } = start(`
      const input = streamChannel(process.stdin);
      console.error(await one(input.readLine$()));
      input.readLine$().subscribe({ error: (error) => console.error(error.name) });
      await input.close();`);
    child.stdin.write('a\n');
    expect(await outcome).toEqual({ code: 0, errors: 'a\nAsynchronousCloseException\n' });
  });

  test('a reader that leaves gives EPIPE, and no crash', async () => {
    const { child, outcome } = start(`
      const output = streamChannel({ readable: process.stdin, writable: process.stdout });
      const error = await one(output.writeLines$(Array(2e6).fill('line'))).catch((error) => error);
      await output.close().catch(() => console.error(error.name, error.code, error.message.split(':')[0]));`);
    child.stdout.once('data', () => child.stdout.destroy());
    const errors = expect.stringMatching(/^\w+Exception (EPIPE|ECONNRESET) Cannot write to standard output\n$/);
    expect(await outcome).toEqual({ code: 0, errors });
  });

  test('closing delivers everything to a child that reads only as fast as it can write', async () => {
    const { child, outcome } = start(`
      process.stdout.on('error', () => process.stdin.resume());
      process.stdin.on('end', () => console.error(process.stdin.bytesRead)).pipe(process.stdout);`);
    const channel = streamChannel({ readable: child.stdout, writable: child.stdin });
    record(channel.write$(pattern(4 * MIB)));
    await channel.close();
    expect(await outcome).toEqual({ code: 0, errors: `${4 * MIB}\n` });
  });

  test('closing succeeds after a child has taken its input and left', async () => {
    const { child, outcome } = start(`process.stdin.once('data', () => process.exit());`);
    const channel = streamChannel({ readable: child.stdout, writable: child.stdin });
    await one(channel.write$('x'));
    await outcome;
    await expect(channel.close()).resolves.toBeUndefined();
  });

  test("a child's last words wait for their reader", async () => {
    const { child, outcome } = start(`process.stdout.write('x'.repeat(100_000));`);
    const output = streamChannel(child.stdout);
    await outcome;
    await turn();
    expect(await all(output.lines$())).toEqual(['x'.repeat(100_000)]);
    await output.close();
  });
});

describe('a read that waits', () => {
  it('gets null when the input ends', async () => {
    const stream = new PassThrough();
    const read = one(owned(streamChannel(stream)).readLine$());
    await turn();
    stream.end();
    expect(await read).toBeNull();
  });

  it('gets an error when its Node stream is destroyed', async () => {
    const stream = new PassThrough();
    const read = errorOf(owned(streamChannel(stream)).readLine$());
    await turn();
    stream.destroy();
    expect((await read).name).toMatch(/Exception$/);
  });
});

describe("a stream that emits 'error' and is not destroyed", () => {
  const cause = new Error('No such port');
  const duplex = () => new Duplex({ read() {}, write() {} });

  it('fails the read that waits, after what had arrived', async () => {
    const stream = idleReadable();
    const channel = streamChannel(stream);
    stream.push('a\n');
    const lines = record(channel.lines$());
    stream.emit('error', cause);
    await turn();
    expect(lines).toMatchObject({ values: ['a'], error: { name: 'IOException', cause } });
    await channel.close();
  });

  it.each([
    ['a writable', stuckWritable],
    ['a duplex', duplex],
  ])('fails the write that waits on %s, and the close', async (_, make) => {
    const stream = make();
    const channel = streamChannel(stream, { writeBufferSize: 0 });
    const write = errorOf(channel.write$('abc'));
    stream.emit('error', cause);
    expect(await write).toMatchObject({ cause });
    expect((await errorOf(channel.close())).message).toContain('3 bytes were not delivered');
  });

  it('fails later reads and writes', async () => {
    const stream = duplex();
    const channel = owned(streamChannel(stream));
    stream.emit('error', cause);
    expect([await errorOf(channel.read$()), await errorOf(channel.write$('x'))]).toMatchObject([{ cause }, { cause }]);
  });

  it('leaves the other stream of a pair working', async () => {
    const streams = { readable: idleReadable(), writable: new PassThrough() };
    const channel = streamChannel(streams);
    streams.readable.emit('error', cause);
    await one(channel.write$('x'));
    await channel.close();
    expect(text(await drain(streams.writable))).toBe('x');
  });
});

it.each(['stdout', 'stderr'] as const)("closing a worker's %s leaves it open", async (name) => {
  const script = `
    const channel = require('rx-channels/node').streamChannel(process.${name});
    channel.writeLine$('first').subscribe();
    channel.close().then(() => process.${name}.write('second\\n'));`;
  const outer = `new (require('node:worker_threads').Worker)(${JSON.stringify(script)}, { eval: true })`;
  expect(await run(process.execPath, ['-e', outer], { env: LOCAL_ENV })).toMatchObject({
    status: 0,
    [name]: 'first\nsecond\n',
  });
});

it("a serial port's boot noise is no byte order mark", async () => {
  const port = Object.assign(new PassThrough(), { baudRate: 9600, isOpen: false, close() {} });
  port.write(hex('ff fe 0a'));
  port.end('ready\n');
  expect(await all(owned(streamChannel(port, { onMalformed: 'replace' })).lines$())).toEqual(['\ufffd\ufffd', 'ready']);
});
