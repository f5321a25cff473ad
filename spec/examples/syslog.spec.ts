import { of, Subject, take } from 'rxjs';
import { syslog$ } from '../../docs/examples/syslog.js';
import { settle } from '../jdk/channels/replay.js';
import { at, bound, send } from '../node/datagram/support.js';
import { all, one, record } from '../support/values.js';

describe('the syslog example', () => {
  it('reads both formats, and keeps what is neither as plain text', async () => {
    const [server, client] = [await bound(), await bound()];
    await send(
      client,
      server,
      '<165>1 2026-03-01T10:00:00Z web1 shop 42 - - \ufeffcafé is open',
      '<11>1 - - - - - [disk free="0"] full',
      '<34>Mar  1 10:00:01 web1 su: failed\n',
      '<999>first\nforged\x1b[2J',
    );
    await one(client.send$(Uint8Array.of(0xff), at(server)));
    const from = '127.0.0.1';
    expect(await all(syslog$(server, (entry) => of(entry)).pipe(take(5)))).toEqual([
      { from, facility: 20, severity: 'notice', time: '2026-03-01T10:00:00Z', program: 'shop', text: 'café is open' },
      { from, facility: 1, severity: 'error', text: '[disk free="0"] full' },
      { from, facility: 4, severity: 'critical', text: 'Mar  1 10:00:01 web1 su: failed' },
      { from, facility: 1, severity: 'notice', text: '<999>first forged [2J' },
      { from, facility: 1, severity: 'notice', text: '\ufffd' },
    ]);
  });

  it('accounts for every message when saving falls behind', async () => {
    const [server, client] = [await bound({ receiveQueueSize: 1024 }), await bound()];
    const disk = new Subject<never>();
    const saved: string[] = [];
    const receiver = record(syslog$(server, ({ text }) => (saved.push(text), disk)));
    await send(client, server, ...'0123456789');
    await settle();
    disk.complete();
    await settle();
    receiver.unsubscribe();
    expect([saved.join(''), server.dropped]).toEqual(['0123', 6]);
  });
});
