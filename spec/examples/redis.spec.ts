import { scriptedChannel, testChannel } from 'rx-channels/testing';
import { of } from 'rxjs';
import { redis$ } from '../../docs/examples/redis.js';
import { marbles, named } from '../support/marbles.js';
import { bytes } from '../support/values.js';

const get = (key: string) => `*2\r\n$3\r\nGET\r\n$1\r\n${key}\r\n`;

describe('the Redis example', () => {
  it('pipelines, and keeps in step past a timeout and an error', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const channel = scriptedChannel(scheduler, [
        { expect: get('a') + get('b') + get('c') },
        { wait: 4 },
        { send: '$4\r\nlate\r\n-WRONGTYPE\r\n' },
        { wait: 2 },
        { send: '$1\r\nc\r\n' },
      ]);
      const timeout = named('InterruptedByTimeoutException');
      expectObservable(redis$(channel, ['GET', 'a'], { timeout: 2 })).toBe('--#', {}, timeout);
      expectObservable(redis$(channel, ['GET', 'b'])).toBe('----#', {}, new Error('WRONGTYPE'));
      expectObservable(redis$(channel, ['GET', 'c'])).toBe('------(c|)');
      flush();
      channel.verify();
    }));

  it('sends text as text', () =>
    marbles(({ scheduler, expectObservable, flush }) => {
      const channel = scriptedChannel(scheduler, [
        { expect: '*2\r\n$4\r\nECHO\r\n$8\r\né\r\nQUIT\r\n' },
        { send: '+OK\r\n' },
      ]);
      expectObservable(redis$(channel, ['ECHO', 'é\r\nQUIT'])).toBe('(k|)', { k: 'OK' });
      flush();
      channel.verify();
    }));

  it('decodes every type, wherever the reply is cut', () => {
    const reply = bytes('*6\r\n+OK\r\n:-7\r\n$-1\r\n$0\r\n\r\n*1\r\n$6\r\n\n中\r\n\r\n-ERR no\r\n');
    const a = ['OK', -7, null, '', ['\n中\r\n'], new Error('ERR no')];
    marbles(({ scheduler, expectObservable }) => {
      for (let at = 0; at < reply.length; at++) {
        const channel = testChannel(scheduler, of(reply.subarray(0, at), reply.subarray(at)));
        expectObservable(redis$(channel, ['EXEC'])).toBe('(a|)', { a });
      }
    });
  });

  it('says so if the peer is no Redis', () =>
    marbles(({ scheduler, expectObservable }) => {
      const channel = testChannel(scheduler, of('220 mail\r\n'));
      expectObservable(redis$(channel, ['PING'])).toBe('#', {}, new Error('"220 mail" is no reply of Redis.'));
    }));
});
