import { concatMap, defer, forkJoin, noop, type Observable, repeat } from 'rxjs';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { CHUNK_SIZE, concatBytes, NO_BYTES } from '../buffer/bytes.js';
import { ByteChannel } from '../channel/byte-channel.js';
import { badArgument, checkCount, checkFunction } from '../errors/checks.js';
import { checkSame, Trial, writeThrough$ } from './trial.js';

export interface ContractOptions {
  /** A check fails once one of its steps has taken this many milliseconds. By default 4,000. */
  timeout?: number | undefined;
}

type Check = (a: ByteChannel, b: ByteChannel, trial: Trial) => Promise<void>;

const CHECKS: Record<string, Check> = {
  async 'data arrives intact in both directions at once'(a, b, trial) {
    const parts = (): Uint8Array[] =>
      Array.from({ length: 48 }, (_, index) => trial.bytes(1 + trial.random(index % 8 ? 2000 : 2 * CHUNK_SIZE)));
    await Promise.all([trial.transfer(a, b, parts()), trial.transfer(b, a, parts())]);
  },

  async 'a thousand round trips'(a, b, trial) {
    const pass$ = (from: ByteChannel, to: ByteChannel): Observable<void> =>
      defer(() => {
        const sent = trial.bytes(8);
        return forkJoin([writeThrough$(from, sent), to.readExactly$(8)], (_, received) => checkSame(received, sent));
      });
    await trial.succeeds(
      'A round trip',
      pass$(a, b).pipe(
        concatMap(() => pass$(b, a)),
        repeat(1000),
      ),
    );
  },

  async 'an empty write is harmless'(a, b, trial) {
    await trial.transfer(a, b, [NO_BYTES, trial.bytes(10), NO_BYTES, trial.bytes(10)]);
  },

  async 'a half-close, or its refusal, leaves the other direction working'(a, b, trial) {
    await trial.transfer(a, b);
    const isRefused = await trial.mayFail('shutdownOutput$', a.shutdownOutput$(), 'UnsupportedOperationException');
    await (isRefused ? trial.transfer(a, b) : trial.receiveEnd(b));
    await trial.transfer(b, a);
    await trial.closeBoth(b, a);
  },

  async 'a graceful close delivers everything, then the end'(a, b, trial) {
    const last = trial.bytes(5 * CHUNK_SIZE);
    // The write has started, so it goes out whole whether or not the close cuts off its result.
    a.write$(last).subscribe({ error: noop });
    await trial.closeBoth(a, b, [last]);
  },

  async 'closing wakes a blocked read'(a, b, trial) {
    const close = async (): Promise<void> => {
      // By the time that this has arrived, the read has reached the transport.
      await trial.transfer(a, b);
      await trial.closeBoth(a, b);
    };
    await Promise.all([trial.fails('The blocked read', a.read$(), 'AsynchronousCloseException'), close()]);
  },

  async 'closing wakes a blocked write, and aborting releases it'(a, b, trial) {
    const piece = trial.bytes(CHUNK_SIZE);
    // A transport that cannot be slowed takes them all, so success is no fault.
    const writes = Array.from({ length: 128 }, () =>
      trial.mayFail('A blocked write', a.write$(piece), 'AsynchronousCloseException'),
    );
    const close = async (): Promise<void> => {
      await trial.succeeds('The first read', b.read$());
      void a.close();
      await Promise.all(writes);
      await trial.abort(a);
    };
    await Promise.all([...writes, close()]);
  },

  async 'a second close is harmless'(a, b, trial) {
    await trial.transfer(a, b);
    await Promise.all([trial.closeBoth(a, b), trial.succeeds('A close during the first', a.close$())]);
    await trial.succeeds('A close after the first', a.close$());
  },

  async 'use after close fails'(a, b, trial) {
    await trial.closeBoth(a, b);
    await trial.fails('A read after the close', a.read$(), 'ClosedChannelException');
    await trial.fails('A write after the close', a.write$(trial.bytes(1)), 'ClosedChannelException');
    await trial.fails('A flush after the close', a.flush$(), 'ClosedChannelException');
  },

  async 'a vanished peer breaks writes for good'(a, b, trial) {
    await trial.transfer(a, b);
    await trial.abort(b);
    // It may find an end or an error.
    await trial.outcome('A read from a vanished peer', a.read$());
    const piece = trial.bytes(CHUNK_SIZE);
    const isBroken = async (): Promise<boolean> =>
      'error' in (await trial.outcome('A write to a vanished peer', writeThrough$(a, piece)));
    // The news can take a round trip, and buffers take writes meanwhile.
    for (let count = 1; !(await isBroken()); count++) {
      if (count === 512) throw new Error('32 MiB were written to a vanished peer, and no write failed.');
    }
    if (!(await isBroken())) throw new Error('A write to a vanished peer succeeded after another had failed.');
  },

  async 'a read timeout spares the output, the input and the buffer'(a, b, trial) {
    const target = new Uint8Array(100);
    const read$ = a.read$(ByteBuffer.wrap(target), { timeout: 1 });
    await trial.fails('A read with nothing to read', read$, 'InterruptedByTimeoutException');
    await trial.transfer(a, b);
    await trial.transfer(b, a);
    if (target.some(Boolean)) throw new Error('The buffer of a read was changed after the read had timed out.');
  },

  async 'a write timeout spares the input, and frees the buffer'(a, b, trial) {
    const source = trial.bytes(4 * CHUNK_SIZE);
    const original = source.slice();
    await trial.mayFail('A write that nobody reads', a.write$(source, { timeout: 1 }), 'InterruptedByTimeoutException');
    source.fill(0);
    await trial.transfer(b, a);
    await trial.closeBoth(a, b, [original]);
  },

  async 'many concurrent calls leave the channel usable'(a, b, trial) {
    const parts = Array.from({ length: 100 }, () => trial.bytes(1 + trial.random(500)));
    const calls = parts.map(async (part) => {
      b.read$().subscribe({ error: noop }).unsubscribe();
      const [received] = await Promise.all([
        trial.succeeds('A queued read', b.readExactly$(part.length)),
        trial.succeeds('A queued write', a.write$(part)),
        trial.succeeds('A queued flush', a.flush$()),
      ]);
      return received;
    });
    checkSame(concatBytes(await Promise.all(calls)), concatBytes(parts));
    await trial.transfer(a, b);
    await trial.transfer(b, a);
  },
};

/**
 * Named checks that a transport, of bytes or of messages, keeps the promises of a channel. Give each to your test
 * framework. It rejects with what went wrong.
 *
 * @param openPair Opens two channels, each of which reads what the other writes. Every check opens a pair of its own,
 * and aborts both when it ends.
 */
export function channelContract(
  openPair: () => Promise<[ByteChannel, ByteChannel]>,
  options?: ContractOptions,
): Record<string, () => Promise<void>> {
  checkFunction('openPair', openPair);
  const patience = checkCount('timeout', options?.timeout ?? 4000, 1);
  const run = async (check: Check): Promise<void> => {
    const pair = await openPair();
    if (!(pair?.[0] instanceof ByteChannel && pair[1] instanceof ByteChannel)) {
      throw badArgument("openPair's result", pair, 'an array of two ByteChannels');
    }
    const trial = new Trial(patience);
    try {
      await check(...pair, trial);
    } finally {
      for (const channel of pair) channel.abort();
    }
    await Promise.all(pair.map((channel) => trial.abort(channel)));
  };
  return Object.fromEntries(Object.entries(CHECKS).map(([name, check]) => [name, () => run(check)]));
}
