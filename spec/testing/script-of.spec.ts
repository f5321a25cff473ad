import { type ByteChannel, lines, type TraceEvent } from 'rx-channels';
import { scriptedChannel, scriptOf, testChannel } from 'rx-channels/testing';
import { concat } from 'rxjs';
import { marbles } from '../support/marbles.js';
import { bytes } from '../support/values.js';

describe('scriptOf', () => {
  it("waits as long as the peer did, and not for the caller's writes", () => {
    const error = new Error('Reset');
    const trace: TraceEvent[] = [
      { kind: 'read', time: 100, bytes: bytes('a') },
      { kind: 'end', time: 101 },
      { kind: 'write', time: 150, bytes: bytes('b') },
      { kind: 'read', time: 157, bytes: bytes('c') },
      { kind: 'error', time: 160, error },
      { kind: 'close', time: 170 },
    ];
    expect(scriptOf(trace)).toEqual([
      { send: bytes('a') },
      { expect: bytes('b') },
      { wait: 7 },
      { send: bytes('c') },
      { wait: 3 },
      { fail: error },
    ]);
  });

  it.each([{}, { messages: true }, { charset: 'utf-16le' }] as const)('replays a recording with %j', (options) => {
    const dialogue$ = (channel: ByteChannel) =>
      concat(channel.framed(lines()).request$('é'), channel.framed(lines()).request$('中'), channel.lines$());
    const [diagram, values] = ['--a-b-|', { a: ['é'], b: ['中'] }];
    const events: TraceEvent[] = [];
    marbles(({ scheduler, cold, expectObservable }) => {
      const channel = testChannel(scheduler, cold<string>('------|'), {
        ...options,
        onWrite: (echo) => cold('--(e|)', { e: echo }),
        trace: (event) => events.push(event),
      });
      expectObservable(dialogue$(channel)).toBe(diagram, values);
    });
    marbles(({ scheduler, expectObservable, flush }) => {
      const channel = scriptedChannel(scheduler, scriptOf(events), options);
      expectObservable(dialogue$(channel)).toBe(diagram, values);
      flush();
      channel.verify();
    });
  });

  it('refuses what is no recording', () => {
    expect(() => scriptOf([{ kind: 'read', time: 0, bytes: { 0: 1 } as never }])).toThrow('trace[0].bytes must be');
    expect(() => scriptOf([null as never])).toThrow('trace[0] must be a TraceEvent');
  });
});
