import { scriptedChannel } from 'rx-channels/testing';
import { concat } from 'rxjs';
import { command$, events$ } from '../../docs/examples/modem.js';
import { marbles, named } from '../support/marbles.js';

const OPTIONS = { writeLineEnding: 'cr' } as const;

describe('the modem example', () => {
  it('tells events from the reply around them', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const steps = [
        { expect: 'AT+CSQ\r' },
        { wait: 1 },
        { send: 'AT+CSQ\r\r\nRING\r\n\r\n+CSQ: 9,0\r\n' },
        { wait: 2 },
        { send: '\r\n+CREG: 5\r\n' },
        { wait: 2 },
        { send: '\r\nOK\r\n' },
        { expect: 'AT+CREG?\r' },
        { wait: 2 },
        { send: '\r\n+CREG: 1,5\r\n\r\nOK\r\n\r\nRING\r\n' },
      ];
      const modem = scriptedChannel(scheduler, steps, OPTIONS);
      const replies$ = concat(command$(modem, 'AT+CSQ'), command$(modem, 'AT+CREG?'));
      expectObservable(replies$).toBe('      -----a-(b|)', { a: ['+CSQ: 9,0'], b: ['+CREG: 1,5'] });
      expectObservable(events$(modem)).toBe('-r-c---r', { r: 'RING', c: '+CREG: 5' });
      flush();
      modem.verify();
    }));

  it('fails on an error, and on a line break in a command', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const modem = scriptedChannel(scheduler, [{ expect: 'AT+CPIN?\r' }, { send: '+CME ERROR: 10\r\n' }], OPTIONS);
      expectObservable(command$(modem, 'AT\rATH')).toBe('#', {}, named('IllegalArgumentException'));
      expectObservable(command$(modem, 'AT+CPIN?')).toBe('#', {}, new Error('AT+CPIN? failed: +CME ERROR: 10'));
      flush();
      modem.verify();
    }));

  it('recovers by resync$ from a command that the modem never heard', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const modem = scriptedChannel(scheduler, [{ expect: 'AT\rATI\r' }, { send: 'Modem\r\nOK\r\n' }], OPTIONS);
      expectObservable(command$(modem, 'AT')).toBe('1s #', {}, named('InterruptedByTimeoutException'));
      expectObservable(modem.resync$(100)).toBe('1100ms (u|)', { u: undefined });
      expectObservable(command$(modem, 'ATI', 2000)).toBe('1100ms (a|)', { a: ['Modem'] });
      flush();
      modem.verify();
    }));
});
