import { inspect } from 'node:util';
import * as core from 'rx-channels';
import * as node from 'rx-channels/node';
import * as testing from 'rx-channels/testing';
import * as web from 'rx-channels/web';
import { isReactive, reactive, ref } from 'vue';
import { openWith, owned, socketPair } from '../support/resources.js';
import { all, one } from '../support/values.js';

const { ByteBuffer, Channels, ndjson, Pipe, SelectionKey, Selector, TimeUnit } = core;

/** What Vue gives back. Its type for that lacks private members, which is why `shallowRef` suits TypeScript better. */
const viaRef = <T>(value: T) => ref(value).value as T;

describe("in Vue's ref()", () => {
  it('a channel works, and so do its streams, views and Futures', async () => {
    const channel = viaRef(owned(Channels.newChannel('a\nb\nc\n1\n2\n')));
    expect(await viaRef(channel.readLine()).get(1, viaRef(TimeUnit.MINUTES))).toBe('a');
    expect(await one(viaRef(channel.chars()).readLine$())).toBe('b');
    const iterator = viaRef(viaRef(channel.lines$())[Symbol.asyncIterator]());
    expect([(await iterator.next()).value, (await iterator.return!()).done]).toEqual(['c', true]);
    const values$ = viaRef(viaRef(channel.framed(viaRef(ndjson()))).values$());
    expect(await all(values$.pullMap(async (value) => value))).toEqual([1, 2]);
  });

  it('a pipe, a selector, its keys and a buffer work', async () => {
    const [pipe, selector] = [viaRef(Pipe.open()), viaRef(owned(Selector.open()))];
    const key = viaRef(owned(pipe.source).configureBlocking(false).register(selector, SelectionKey.OP_READ));
    await one(owned(pipe.sink).write$(viaRef(ByteBuffer.allocate(2)).putShort(7).flip()));
    await one(selector.select$());
    expect([key.isReadable(), [...viaRef(selector.selectedKeys())]]).toEqual([true, [key]]);
  });

  it('no instance of an exported class is wrapped, unless it has only public fields', () => {
    const wrapped = Object.entries({ ...core, ...node, ...web, ...testing })
      .filter(([, type]) => typeof type === 'function' && /^class\b/.test(String(type)))
      .filter(([, type]) => !((type as typeof Object).prototype instanceof Error))
      .filter(([, type]) => isReactive(reactive(Object.create((type as typeof Object).prototype))));
    expect(wrapped.map(([name]) => name).sort()).toEqual(['Pipe', 'SelectorProvider']);
  });
});

describe('logging a channel', () => {
  it('shows its kind and state, and nothing of its insides', async () => {
    const [[socket], { file }] = [await socketPair(), await openWith('')];
    await file.close();
    const logged = inspect([socket, socket.chars(), file], { depth: Infinity });
    expect(logged).toBe('[ SocketChannel [open], CharChannel [open], FileChannel [closed] ]');
  });
});
