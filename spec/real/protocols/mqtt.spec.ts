import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import type { ConnectionState } from 'rx-channels';
import { ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { defer, EMPTY, filter, first, Subject, take, tap } from 'rxjs';
import { mqtt } from '../../../docs/examples/mqtt.js';
import { afterTest, LOOPBACK, owned, tempPath } from '../../support/resources.js';
import { all, one, record } from '../../support/values.js';

/** A broker that can be killed, frozen and started again on the same port. */
async function mosquitto() {
  const probe = await one(ServerSocketChannel.listen$(LOOPBACK));
  const address = probe.getLocalAddress() as typeof LOOPBACK;
  await probe.close();
  const settings = ['allow_anonymous true', 'max_queued_messages 0', 'set_tcp_nodelay true', 'log_dest stderr'];
  const config = tempPath([`listener ${address.port} ${address.host}`, ...settings, ''].join('\n'));
  let child: ChildProcess;
  let exit: Promise<unknown>;
  const start = async () => {
    child = spawn('mosquitto', ['-c', config], { stdio: ['ignore', 'ignore', 'pipe'] });
    await once(child, 'spawn');
    exit = once(child, 'close');
    const log: string[] = [];
    await new Promise<void>((resolve, reject) => {
      createInterface({ input: child.stderr! }).on(
        'line',
        (line) => (log.push(line), /running/.test(line) && resolve()),
      );
      void exit.then(() => reject(new Error(`mosquitto ended before it was ready:\n${log.join('\n')}`)));
    });
  };
  const stop = async (signal: NodeJS.Signals) => (child.kill(signal), void (await exit));
  await start();
  afterTest(() => stop('SIGKILL'));
  return { address, start, stop, signal: (signal: NodeJS.Signals) => child.kill(signal) };
}

describe('the MQTT example, against mosquitto', () => {
  it('carries 1,000 messages from one client to another, in order', async () => {
    const { address } = await mosquitto();
    const [sender, receiver] = ['sender', 'receiver'].map((name) => mqtt(SocketChannel.connect$(address), name));
    for (const { connection } of [sender, receiver]) owned(connection);
    const received$ = new Subject<string>();
    record(receiver.consume$((topic, payload) => (received$.next(`${topic} ${payload}`), EMPTY)));
    await new Promise((resolve) => record(receiver.subscribe$('größe/#').pipe(tap(resolve))));

    const texts = Array.from({ length: 1000 }, (_, i) => `${i} ${'中'.repeat(i % 100)}`);
    const received = all(received$.pipe(take(texts.length)));
    await Promise.all(texts.map((text) => one(sender.publish$('größe/a', text))));
    expect(await received).toEqual(texts.map((text) => `größe/a ${text}`));
  });

  it('goes on while the broker is killed, frozen and restarted under load', async () => {
    const broker = await mosquitto();
    // What the client puts on any of its sockets. The broker's own count would miss what it had not read.
    const outputs: Uint8Array[][] = [];
    const open$ = defer(() => {
      const output: Uint8Array[] = [];
      outputs.push(output);
      return SocketChannel.connect$(broker.address, {
        trace: ({ kind, bytes }) => kind === 'write' && output.push(bytes!),
      });
    });
    const client = mqtt(open$, 'client', 1);
    const connection = owned(client.connection);
    const states = record(connection.state$);
    const until = (status: ConnectionState['status']) =>
      one(connection.state$.pipe(first((state) => state.status === status)));
    const received$ = new Subject<number>();
    const received = record(received$);
    const consuming = record(
      client.consume$((_, payload) => (received$.next(Number(`${payload}`.slice(1, -1))), EMPTY)),
    );
    const subscription = record(client.subscribe$('load'));

    const endings: string[][] = [];
    let isLoading = true;
    const publishNext = () =>
      new Promise<void>((resolve) => {
        const ending: string[] = [];
        const end = (name: string) => (ending.push(name), resolve());
        const publish$ = client.publish$('load', `<${endings.push(ending) - 1}>`);
        publish$.subscribe({ complete: () => end('acknowledged'), error: (error) => end(error.name) });
      });
    const workers = Array.from({ length: 20 }, async () => {
      while (isLoading && endings.length < 500_000 && connection.isOpen()) await publishNext();
    });
    /** Only a subscription that has come back receives what is published from now on. */
    const receiveFresh = (from = endings.length) =>
      one(
        received$.pipe(
          filter((n) => n >= from),
          take(200),
        ),
      );

    await receiveFresh();
    await broker.stop('SIGKILL');
    await until('waiting');
    await broker.start();
    await receiveFresh();

    broker.signal('SIGSTOP');
    expect((await until('waiting')).error?.name).toBe('InterruptedByTimeoutException');
    broker.signal('SIGCONT');
    await receiveFresh();

    await broker.stop('SIGTERM');
    await until('waiting');
    await broker.start();
    await receiveFresh();
    isLoading = false;
    await Promise.all(workers);
    expect([consuming.error, subscription.error]).toEqual([undefined, undefined]);
    await connection.close();

    const opens = states.values.filter(({ status }) => status === 'open').length;
    expect(opens).toBeGreaterThanOrEqual(4);
    expect(subscription.values.length).toBeGreaterThanOrEqual(4);
    expect(new Set(endings.map(String))).toEqual(new Set(['acknowledged', 'ConnectionLostException']));
    const sent = outputs.flatMap(
      (output) =>
        Buffer.concat(output)
          .toString('latin1')
          .match(/(?<=load[^]{2})<\d+>/g) ?? [],
    );
    expect(sent.length).toBeGreaterThanOrEqual(800);
    expect(new Set(sent).size).toBe(sent.length);
    expect(new Set(received.values).size).toBe(received.values.length);
  });
});
