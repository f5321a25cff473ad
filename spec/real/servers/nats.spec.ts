import { forkJoin, take } from 'rxjs';
import { Nats } from '../../../docs/examples/nats.js';
import { tempPath } from '../../support/resources.js';
import { all, errorOf, one } from '../../support/values.js';
import { startServer } from './support.js';

async function startNats(config: string) {
  const args = (port: string) => ['--addr', '127.0.0.1', '--port', port, '--config', tempPath(`${config}\n`)];
  const server = await startServer('nats-server', args, /Server is ready/);
  const socket = await server.connect();
  return { socket, nats: await one(Nats.connect$(socket)) };
}

describe('the NATS example, against nats-server', () => {
  it('gets 2,000 messages on two subscriptions, in between the replies to their publishing', async () => {
    const { nats } = await startNats('');
    const messages = Array.from({ length: 2000 }, (_, id) => ({
      subject: `news.${id % 2 ? 'odd' : 'even'}`,
      text: `${id} 中\r\n+OK\r\n-ERR 'x'\r\n`,
    }));
    const [every, odd] = await Promise.all([
      all(nats.subscribe$('news.*').pipe(take(2000))),
      all(nats.subscribe$('news.odd').pipe(take(1000))),
      one(forkJoin(messages.map(({ subject, text }) => nats.publish$(subject, text)))),
    ]);
    expect(every).toEqual(messages);
    expect(odd).toEqual(messages.filter(({ subject }) => subject === 'news.odd'));
  });

  it('gives a refusal to the command that earned it', async () => {
    const { nats } = await startNats(
      'authorization { users = [{ user: guest, permissions: { publish: { deny: secret } } }] }\nno_auth_user: guest',
    );
    const outcomes = await Promise.all([
      one(nats.publish$('open', 'a')),
      errorOf(nats.publish$('secret', 'b')),
      errorOf(nats.subscribe$('no..subject')),
      one(nats.publish$('open', 'c')),
    ]);
    expect(outcomes.map((outcome) => outcome?.message)).toEqual([
      undefined,
      expect.stringContaining('Permissions Violation for Publish to "secret"'),
      expect.stringContaining('Invalid Subject'),
      undefined,
    ]);
  });
});
