import { appendFileSync } from 'node:fs';
import { tempPath } from '../../support/resources.js';
import { openPage } from './page.js';

describe('in Chromium', () => {
  it('reads a picked file of 1 GB with a flat heap', async () => {
    const path = tempPath('', 'big.log');
    const block = Buffer.from(`${'x'.repeat(99)}\n`.repeat(100_000));
    for (let i = 0; i < 100; i++) appendFileSync(path, block);
    const page = await openPage();
    await page.setInputFiles('input', path);
    const { count, consumed, heaps } = await page.evaluate(async () => {
      const channel = lib.blobChannel(document.querySelector('input')!.files![0]);
      const heaps: number[] = [];
      let count = 0;
      await channel.lines$().forEach((line) => {
        if (line.length !== 99 || ++count % 500_000 > 0) return;
        // Twice, since the memory of array buffers is given back in the background. The figure includes it.
        gc!();
        gc!();
        heaps.push(Reflect.get(performance, 'memory').usedJSHeapSize / 1e6);
      });
      return { count, consumed: channel.consumed, heaps };
    });
    console.log(`Heap while reading 1 GB: ${Math.min(...heaps).toFixed(1)} to ${Math.max(...heaps).toFixed(1)} MB`);
    expect([count, consumed]).toEqual([10_000_000, 1e9]);
    expect(Math.max(...heaps)).toBeLessThan(20);
  }, 300_000);

  it('talks to a worker through a MessagePort', async () => {
    const page = await openPage();
    const replies = await page.evaluate(async () => {
      const serve = ({ ports: [port] }: MessageEvent) => {
        const channel = lib.messagePortChannel(port);
        void channel
          .lines$()
          .pullMap((line) => channel.writeLine$(line.toUpperCase()))
          .forEach(() => {})
          .then(() => channel.close());
      };
      const source = `importScripts('${location.href}lib.js'); onmessage = ${serve}`;
      const { port1, port2 } = new MessageChannel();
      new Worker(URL.createObjectURL(new Blob([source]))).postMessage(0, [port2]);
      const channel = lib.messagePortChannel(port1);
      const lines = Array.from({ length: 100_000 }, (_, i) => `line ${i}`);
      lib.rx.concat(channel.writeLines$(lines), channel.shutdownOutput$()).subscribe();
      const replies = await lib.rx.lastValueFrom(channel.lines$().pipe(lib.rx.toArray()));
      return replies.filter((reply, i) => reply === `LINE ${i}`).length;
    });
    expect(replies).toBe(100_000);
  });

  it.each(['message ports', 'web streams'])('keeps the channel contract over %s', async (kind) => {
    const page = await openPage();
    const failures = await page.evaluate(async (kind) => {
      const contract = lib.channelContract(async () => {
        const { port1, port2 } = new MessageChannel();
        if (kind === 'message ports') return [lib.messagePortChannel(port1), lib.messagePortChannel(port2)];
        const [there, back] = [new TransformStream(), new TransformStream()];
        const end = ({ readable }: TransformStream, { writable }: TransformStream) =>
          lib.Channels.newChannel({ readable, writable });
        return [end(back, there), end(there, back)];
      });
      const failures: string[] = [];
      for (const [name, check] of Object.entries(contract)) await check().catch((e) => failures.push(`${name}: ${e}`));
      return failures;
    }, kind);
    expect(failures).toEqual([]);
  });

  it('reads a serial port across an overrun, closes it during a read, and opens it again', async () => {
    const page = await openPage();
    const result = await page.evaluate(async () => {
      const port = new lib.SpecSerialPort();
      const open = () => lib.rx.lastValueFrom(lib.serialChannel$(port, { baudRate: 9600 }));
      const channel = await open();
      port.receive('a\n', new DOMException('', 'BufferOverrunError'), 'b\n');
      const read = () => lib.rx.lastValueFrom(channel.readLine$()).catch((error) => error.name);
      const reads = [await read(), await read(), await read(), read()];
      channel.write$('x').subscribe();
      void channel.close();
      await open();
      return [await Promise.all(reads), port.sent, port.log.join()];
    });
    expect(result).toEqual([
      ['a', 'SerialFaultException', 'b', 'AsynchronousCloseException'],
      [0x78],
      'open,drain,cancel,close,open',
    ]);
  });
});
