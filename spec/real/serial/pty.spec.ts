import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { ChannelOptions } from 'rx-channels';
import { streamChannel } from 'rx-channels/node';
import { concatMap, take } from 'rxjs';
import { SerialPort } from 'serialport';
import { afterTest, owned, tempPath } from '../../support/resources.js';
import { all, errorOf, one, text } from '../../support/values.js';

/** Two pseudo-terminals that are joined like the ends of a null-modem cable. */
async function cable() {
  const paths = [tempPath(), tempPath()];
  const socat = spawn('socat', ['-d', '-d', ...paths.map((path) => `pty,raw,echo=0,link=${path}`)]);
  const exited = once(socat, 'exit');
  const unplug = () => (socat.kill(), exited);
  afterTest(unplug);
  let log = '';
  while (!log.includes('starting data transfer loop')) log += (await once(socat.stderr, 'data'))[0];
  return { paths, unplug };
}

async function open(path: string, options?: ChannelOptions) {
  const port = new SerialPort({ path, baudRate: 115_200 });
  afterTest(() => port.isOpen && new Promise((resolve) => port.close(resolve)));
  await once(port, 'open');
  return { port, channel: owned(streamChannel(port, options)) };
}

describe('the serialport package over a pair of pseudo-terminals', () => {
  it('fails reads and writes if the path is wrong', async () => {
    const path = tempPath();
    const channel = streamChannel(new SerialPort({ path, baudRate: 115_200 }));
    const message = expect.stringMatching(/No such file/);
    expect([await errorOf(channel.readLine$()), await errorOf(channel.write$('AT'))]).toMatchObject([
      { message },
      { message },
    ]);
    expect(await errorOf(channel.close())).toMatchObject({ message });
  });

  it('holds a dialogue with a prompt', async () => {
    const { paths } = await cable();
    const [{ channel: host }, { channel: modem }] = await Promise.all(
      paths.map((path) => open(path, { writeLineEnding: 'cr' })),
    );
    const answered = one(modem.readLine$().pipe(concatMap((command) => modem.write$(`${command}\r\nOK\r\n> `))));
    await one(host.writeLine$('AT'));
    expect(await all(host.lines$().pipe(take(2)))).toEqual(['AT', 'OK']);
    expect(text(await one(host.readUntil$('> ')))).toBe('');
    await answered;
  });

  it('carries many lines, and all that was written before a close', async () => {
    const { paths } = await cable();
    const [{ channel: a }, { channel: b }] = await Promise.all(paths.map((path) => open(path)));
    const lines = Array.from({ length: 20_000 }, (_, i) => `reading ${i} °C`);
    const [received] = await Promise.all([
      all(b.lines$().pipe(take(lines.length))),
      one(a.writeLines$(lines)).then(() => a.close()),
    ]);
    expect(received).toEqual(lines);
  });

  it('delivers a write that is waiting for room when the close begins', async () => {
    const { paths } = await cable();
    const [{ channel: a }, { channel: b }] = await Promise.all(paths.map((path) => open(path, { closeTimeout: 2000 })));
    const size = 1_000_000;
    // Nobody reads yet, so the cable fills and the write times out. It has started, and so must still go out whole.
    await errorOf(a.write$(new Uint8Array(size), { timeout: 200 }));
    const [, received] = await Promise.all([a.close(), one(b.readExactly$(size))]);
    expect(received).toHaveLength(size);
  });

  it('Locked serial port: a close during a read closes the port, which can be opened again', async () => {
    const { paths } = await cable();
    const [{ port, channel }, { channel: device }] = await Promise.all(paths.map((path) => open(path)));
    const read = errorOf(channel.readLine$());
    await channel.close();
    expect([(await read).name, port.isOpen]).toEqual(['AsynchronousCloseException', false]);
    const { channel: again } = await open(paths[0]);
    await one(device.writeLine$('back'));
    expect(await one(again.readLine$())).toBe('back');
  });

  it('fails a waiting read when the cable is unplugged', async () => {
    const { paths, unplug } = await cable();
    const [{ channel }, { channel: device }] = await Promise.all(paths.map((path) => open(path)));
    await one(device.writeLine$('last'));
    expect(await one(channel.readLine$())).toBe('last');
    // The package notices a pseudo-terminal's hang-up only while it is polling, which it is after a silence.
    expect((await errorOf(channel.readLine$({ timeout: 500 }))).name).toBe('InterruptedByTimeoutException');
    const read = errorOf(channel.readLine$({ timeout: 5000 }));
    await unplug();
    expect((await read).name).toBe('IOException');
  });
});
