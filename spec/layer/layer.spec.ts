import { lines, Pipe } from 'rx-channels';
import { gunzip, gzip } from 'rx-channels/node';
import { VirtualTimeScheduler } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';
import { owned } from '../support/resources.js';
import { errorOf, one, record, turn } from '../support/values.js';

describe('a layer', () => {
  it('is refused while a reply is owed, or a value is kept', async () => {
    const { channel, transport } = manualChannel({}, { takesAtOnce: true } as object);
    const framed = channel.framed(lines());
    const reply = one(framed.request$('AT', (line) => (line === 'OK' ? 'last' : 'no')));
    expect(() => gunzip(channel)).toThrow(/reply has not come/);
    transport.give('RING\nOK\n');
    await reply;
    expect(() => gunzip(channel)).toThrow(/values are unread/);
    expect(await one(framed.read$())).toBe('RING');
    expect(owned(gunzip(channel)).isOpen()).toBe(true);
  });

  it('reports an interrupt as one', async () => {
    const controller = new AbortController();
    const failure = errorOf(gunzip(Pipe.duplex({ interruptSignal: controller.signal })[0]).readLine$());
    controller.abort();
    expect((await failure).name).toBe('ClosedByInterruptException');
  });

  it('goes on closing while the channel beneath makes progress', async () => {
    const scheduler = new VirtualTimeScheduler();
    const advance = (frames: number) => {
      scheduler.maxFrames = scheduler.frame + frames;
      scheduler.schedule(() => {}, frames);
      scheduler.flush();
    };
    const { channel, transport } = manualChannel({ scheduler, closeTimeout: 100, writeBufferSize: 1 << 20 });
    const layered = gzip(channel, { level: 0 });
    record(layered.write$(new Uint8Array(600_000)));
    const closing = record(layered.close$());
    for (let taken = 0, turns = 0; !closing.isComplete && !closing.error && turns < 100_000; turns++) {
      await turn();
      advance(0);
      if (transport.writes.length === taken) continue;
      advance(60);
      taken++;
      transport.take();
    }
    expect([closing.error, Buffer.concat(transport.writes).length > 600_000]).toEqual([undefined, true]);
  });
});
