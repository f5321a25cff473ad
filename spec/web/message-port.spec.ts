import { MessageChannel as NodeMessageChannel } from 'node:worker_threads';
import { channelContract } from 'rx-channels/testing';
import { messagePortChannel } from 'rx-channels/web';
import { afterTest, owned } from '../support/resources.js';
import { all, errorOf, one } from '../support/values.js';

function pair() {
  const { port1, port2 } = new MessageChannel();
  return [owned(messagePortChannel(port1)), owned(messagePortChannel(port2))] as const;
}

describe('messagePortChannel', () => {
  it.each(Object.entries(channelContract(async () => [...pair()])))('%s', (_, check) => check());

  it('lets a writer run only a window ahead of its reader', async () => {
    const [a, b] = pair();
    let made = 0;
    function* pieces() {
      while (made++ < 100) yield new Uint8Array(65_536);
    }
    const written = one(a.writeAll$(pieces()));
    for (let trip = 0; trip < 20; trip++) await Promise.all([one(b.write$('x')), one(a.read$())]);
    expect(made).toBeLessThan(10);
    expect(await one(b.readExactly$(100 * 65_536))).toHaveLength(await written);
  });

  it('delivers to an end that is made after the other has closed', async () => {
    const { port1, port2 } = new NodeMessageChannel();
    const early = messagePortChannel(port1);
    for (const part of ['hel', 'lo\n']) await one(early.write$(part));
    await early.close();
    expect(await all(owned(messagePortChannel(port2)).lines$())).toEqual(['hello']);
  });

  it('does not take an abort for a clean end', async () => {
    const [a, b] = pair();
    await one(a.write$('whole\nhal'));
    a.abort();
    expect(await one(b.readLine$())).toBe('whole');
    expect((await errorOf(b.readLine$())).message).toContain('aborted');
  });

  it.each([
    ['is gone', (port: MessagePort) => port.close()],
    ['both of its ends', (port: MessagePort) => port.postMessage({ hello: 1 })],
  ])('fails when the other end is no channel: %s', async (message, act) => {
    const { port1, port2 } = new MessageChannel();
    afterTest(() => port2.close());
    const channel = owned(messagePortChannel(port1));
    act(port2);
    expect((await errorOf(channel.read$())).message).toContain(message);
  });

  it('refuses what is no port', () => {
    expect(() => messagePortChannel({ postMessage() {} } as never)).toThrow('MessagePort');
  });
});
