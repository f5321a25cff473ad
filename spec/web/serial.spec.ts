/// <reference types="w3c-web-serial" />
import { withChannel } from 'rx-channels';
import { gzip, serialChannel$, SerialFaultException, type SerialPortLike } from 'rx-channels/web';
import { take } from 'rxjs';
import { owned } from '../support/resources.js';
import { all, errorOf, one, record, turn } from '../support/values.js';
import { SpecSerialPort } from './serial-port.js';

/** The type checker's proof that a real port will do. */
export const asPortLike = (port: SerialPort): SerialPortLike => port;

const LINE = { baudRate: 9600 };
const fault = (name: string) => new DOMException('A fault.', name);

async function opened(options = {}) {
  const port = new SpecSerialPort();
  return { port, channel: owned(await one(serialChannel$(port, { ...LINE, ...options }))) };
}

describe('serialChannel$', () => {
  it("opens the port with the line's settings alone, and sends everything before it closes", async () => {
    const { port, channel } = await opened({ parity: 'even', lineEnding: 'crlf' });
    channel.writeLine$('AT').subscribe({ error() {} });
    await channel.close();
    expect(port.options).toEqual({ baudRate: 9600, parity: 'even' });
    expect(Buffer.from(port.sent).toString()).toBe('AT\r\n');
  });

  it('Locked serial port: a close during a read releases the locks, and the port can be opened again', async () => {
    const { port, channel } = await opened();
    const read = errorOf(channel.readLine$());
    await turn();
    await channel.close();
    expect([(await read).name, port.log]).toEqual(['AsynchronousCloseException', ['open', 'drain', 'cancel', 'close']]);
    const again = owned(await one(serialChannel$(port, LINE)));
    port.receive('back\n');
    expect(await one(again.readLine$())).toBe('back');
  });

  it.each([
    ['BufferOverrunError', 'overrun'],
    ['BreakError', 'break'],
    ['FramingError', 'framing'],
    ['ParityError', 'parity'],
    ['UnknownError', 'unknown'],
  ])('Serial overrun: %s is reported once, between the lines around it', async (name, kind) => {
    const { port, channel } = await opened();
    port.receive('a\n', fault(name), 'b\n');
    await turn();
    const seen = record(channel.lines$());
    await turn();
    expect(seen).toMatchObject({ values: ['a'], error: { fault: kind } });
    expect(seen.error).toBeInstanceOf(SerialFaultException);
    expect(await one(channel.readLine$())).toBe('b');
    await channel.close();
  });

  it('does not take noise at the start for a byte order mark', async () => {
    const { port, channel } = await opened();
    port.receive(Uint8Array.of(0xff, 0xfe, 0x0a), 'ready\nset\n');
    expect(await errorOf(channel.readLine$({ timeout: 10_000 }))).toMatchObject({ name: 'MalformedInputException' });
    expect(await all(channel.lines$().pipe(take(2)))).toEqual(['ready', 'set']);
  });

  it('fails for good when the device is lost, after what it had sent, and still closes the port', async () => {
    const { port, channel } = await opened();
    port.receive('a\n', fault('NetworkError'));
    expect(await one(channel.readLine$())).toBe('a');
    for (let i = 0; i < 2; i++) expect((await errorOf(channel.readLine$())).name).toBe('IOException');
    channel.write$('x').subscribe();
    expect((await errorOf(channel.close$())).message).toContain('1 bytes were not delivered');
    expect(port.isOpen).toBe(false);
    expect((await errorOf(serialChannel$(port, LINE))).message).toContain('plugged in');
  });

  it('reads ahead while nobody asks, but only 64 KiB', async () => {
    const { port, channel } = await opened();
    port.receive(...Array(100).fill(`${'x'.repeat(1023)}\n`));
    await turn();
    expect(port.unread).toBe(36);
    expect(await all(channel.lines$().pipe(take(100)))).toHaveLength(100);
  });

  it('frees the port when flow control holds a write for ever', async () => {
    const { port, channel } = await opened({ closeTimeout: 10 });
    port.onSend = () => new Promise(() => {});
    channel.write$('stuck').subscribe();
    expect((await errorOf(channel.close$())).message).toContain('5 bytes were not delivered');
    expect(owned(await one(serialChannel$(port, LINE))).isOpen()).toBe(true);
  });

  it('Reconnect race: opening waits for a channel that is closing, or was given up while it opened', async () => {
    const { port, channel } = await opened();
    void channel.close();
    const abandoned = record(serialChannel$(port, LINE));
    await one(channel.closed$);
    await turn();
    abandoned.unsubscribe();
    const line$ = withChannel(serialChannel$(port, LINE), (next) => (port.receive('fresh\n'), next.readLine$()));
    expect(await one(line$)).toBe('fresh');
    expect(port.log.filter((event) => /open|close/.test(event)).join()).toBe('open,close,open,close,open,close');
  });

  it('refuses a port that is in use, and bad arguments', async () => {
    const { port, channel } = await opened();
    expect((await errorOf(serialChannel$(port, LINE))).name).toBe('IllegalStateException');
    expect((await errorOf(serialChannel$(port, { baudRate: 0 }))).message).toContain('baudRate');
    expect((await errorOf(serialChannel$({} as never, LINE))).message).toContain('SerialPort');
    port.receive('fine\n');
    expect(await one(channel.readLine$())).toBe('fine');
  });

  it('refuses a port that a layer holds, and waits for one that is closing', async () => {
    const { port, channel } = await opened();
    const layer = owned(gzip(gzip(channel)));
    const refused = record(serialChannel$(port, LINE));
    await turn();
    refused.unsubscribe();
    expect(refused.error?.name).toBe('IllegalStateException');
    void layer.close();
    expect(owned(await one(serialChannel$(port, LINE))).isOpen()).toBe(true);
  });
});
