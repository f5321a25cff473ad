import { scriptedChannel } from 'rx-channels/testing';
import { MORE, READY, run$ } from '../../docs/examples/python.js';
import { marbles, named } from '../support/marbles.js';

describe('the Python example', () => {
  it('types each line only at a prompt, and lets calls take turns', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const python = scriptedChannel(scheduler, [
        { expect: 'if 1: 7\n' },
        { wait: 2 },
        { send: MORE },
        { expect: '\n' },
        { send: `7\n${READY.slice(0, 2)}` },
        { wait: 2 },
        { send: READY.slice(2) },
        { expect: '8\n' },
        { wait: 2 },
        { send: `8\n${READY}` },
        { expect: '\n' },
        { send: READY },
      ]);
      expectObservable(run$(python, 'if 1: 7')).toBe('----(a|)', { a: '7\n' });
      expectObservable(run$(python, '8')).toBe('------(b|)', { b: '8\n' });
      expectObservable(python.writtenText$).toBe('a-n-b-n', { a: 'if 1: 7\n', b: '8\n', n: '\n' });
      flush();
      python.verify();
    }));

  it('gives no call the output of one that timed out', () =>
    marbles(({ scheduler, expectObservable }) => {
      const python = scriptedChannel(scheduler, [{ expect: 'slow()\n' }, { wait: 5 }, { send: `late\n${READY}` }]);
      expectObservable(run$(python, 'slow()', { timeout: 3 })).toBe('---#', {}, named('InterruptedByTimeoutException'));
      expectObservable(run$(python, '1'), '------^').toBe('------#', {}, named('OutOfStepException'));
    }));

  it('fails if Python exits', () =>
    marbles(({ scheduler, expectObservable }) => {
      const python = scriptedChannel(scheduler, [{ expect: 'exit()\n' }, { wait: 1 }, { end: true }]);
      expectObservable(run$(python, 'exit()')).toBe('-#', {}, named('EOFException'));
    }));
});
