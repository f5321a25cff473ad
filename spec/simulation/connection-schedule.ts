import assert from 'node:assert/strict';
import { ByteChannel, ConnectException, type Connection, ndjson, pauseWhile, reconnecting } from 'rx-channels';
import { concat, EMPTY, Observable, of, startWith } from 'rxjs';
import { ConnectionPeer, type Line } from './connection-peer.js';
import { runSeeds } from './seeds.js';
import { type Trace, World } from './world.js';

const CODEC = ndjson<Line>();
const LAST_FRAME = 80;
/** By then every stream has caught up with what had arrived. */
const CALM_FRAME = 200;

const nameOf = ({ from, serial }: Line) => `${from}.${serial}`;
const isEvent = ({ kind }: Line) => kind === 'event' || kind === 'question';

/** One random life of a connection, with losses, timeouts and cancellations at every step. */
class ConnectionSchedule {
  readonly #world: World;
  readonly #peers: ConnectionPeer[] = [];
  readonly #connection: Connection<Line>;
  /** What each call and topic has received, by token. */
  readonly #operations = new Map<string, { kind: string; trace: Trace; lines: Line[] }>();
  readonly #events: Line[] = [];
  readonly #statuses: string[] = [];
  #tokens = 0;
  #actionsLeft = 50;
  #listener: Trace | undefined;
  #isClosedEarly = false;

  constructor(seed: number) {
    const world = (this.#world = new World(seed));
    // An id is free once `cancel` has been sent, though a reply may be on its way. So few ids go with no `cancel`.
    const cancel = (id: number) => ({ kind: 'cancel', id });
    const hello = (id: number) => ({ kind: 'hello', id, token: this.#token() });
    this.#connection = reconnecting(this.#open$(), CODEC, {
      ...world.pick({ maxId: 2 }, { maxId: 5 }, { cancel }),
      scheduler: world.scheduler,
      replyId: ({ id }) => id,
      handshake: world.chance(50) ? (_, calls) => concat(calls.call$(hello), world.pause$()) : undefined,
      heartbeat: world.pick(undefined, { every: 9, message: () => ({ kind: 'ping' }), timeout: 14 }),
      openTimeout: world.pick(15, 100_000),
      stableAfter: world.pick(5, 100_000),
      maxWaiting: world.pick(3, 100),
      maxRetries: world.pick(1, Infinity, Infinity, Infinity),
      retryDelay: world.pick(0, 3),
      maxRetryDelay: 12,
      jitter: false,
      onRetry: () => this.#reenter(),
    });
  }

  /** Throws if the connection breaks a promise. Returns how many lines it delivered. */
  run() {
    const world = this.#world;
    const connection = this.#connection;
    let releasedAt: number | undefined;
    world.reenter = () => this.#act();
    connection.closed$.subscribe(() => (releasedAt = world.scheduler.frame));
    connection.state$.subscribe(({ status }) => (this.#statuses.push(status), this.#reenter()));
    for (let i = world.below(30); i >= 0; i--) world.after(world.below(LAST_FRAME), () => this.#act());
    world.after(LAST_FRAME, () => (this.#actionsLeft = 0));
    world.after(CALM_FRAME - 50, () => this.#takeTheRest());
    world.after(CALM_FRAME, () => {
      if (!this.#isClosedEarly) this.#checkNothingLost();
      world.run$('close$', connection.close$());
    });
    world.finish(() => (this.#peers.every((peer) => peer.isClosed) ? releasedAt : undefined));

    assert.match(this.#statuses.join(' '), /^idle( connecting( open)?( waiting)?)* closed$/);
    this.#checkWhatWasSent();
    this.#checkWhatWasDelivered();
    return this.#events.length + [...this.#operations.values()].flatMap(({ lines }) => lines).length;
  }

  #open$() {
    const world = this.#world;
    return new Observable<ByteChannel>((subscriber) => {
      // Late in the schedule nothing opens, so that all that has arrived can be counted.
      if (world.scheduler.frame > LAST_FRAME || world.chance(3)) return;
      world.soon(() => {
        if (subscriber.closed) return;
        if (world.chance(15)) return subscriber.error(new ConnectException('Refused.'));
        const peer = new ConnectionPeer(world, this.#peers.length);
        const options = { writeBufferSize: world.pick(0, 60, 65_536), closeTimeout: world.pick(3, 500) };
        this.#peers.push(peer);
        subscriber.next(new ByteChannel(peer, { ...options, scheduler: world.scheduler }));
      });
    });
  }

  #token() {
    return `t${this.#tokens++}`;
  }

  /** Any callback may start an operation, or close the connection. */
  #reenter() {
    if (this.#world.chance(10)) this.#act();
  }

  #act() {
    const world = this.#world;
    const connection = this.#connection;
    if (this.#actionsLeft-- <= 0) return;
    const token = this.#token();
    const message = (kind: string) => (id: number) => (this.#reenter(), { kind, id, token });
    if (world.below(120) === 0) {
      this.#isClosedEarly = true;
      return world.chance(50) ? connection.abort() : void connection.close();
    }
    const call = () => this.#follow('call', token, connection.call$(message('call'), world.options()));
    const isDone = ({ kind }: Line) => kind === 'done';
    const topic = {
      start: message('start'),
      stop: message('stop'),
      matches: (line: Line) => line.token === token,
      isLast: ({ kind }: Line) => kind === 'last',
    };
    world.pick<() => unknown>(
      call,
      call,
      () => this.#follow('call', token, connection.replies$(message('replies'), isDone, world.options())),
      () => this.#follow('topic', token, connection.multiplex$(topic, world.options()).pipe(this.#gate())),
      () => this.#follow('send', token, connection.send$({ kind: 'send', token }, world.options())),
      () => this.#listen(),
    )();
  }

  #gate<T>() {
    const resumed$ = concat(this.#world.pause$(), of(false)).pipe(startWith(true));
    return this.#world.chance(30) ? pauseWhile<T>(resumed$) : (source$: Observable<T>) => source$;
  }

  #follow(kind: string, token: string, source$: Observable<Line | void>) {
    const lines: Line[] = [];
    const trace = this.#world.run$(kind, source$, (line) => line && lines.push(line));
    this.#operations.set(token, { kind, trace, lines });
  }

  #listen() {
    const world = this.#world;
    if (this.#listener && this.#listener.endings === 0 && !this.#listener.isAbandoned) return;
    const values$ = this.#connection.values$(world.options());
    const got = (line: Line) => this.#onValue(line);
    this.#listener = world.pick(
      () => world.run$('values$', values$, got),
      () => world.run$('batches', values$.batches(), (lines) => lines.forEach(got)),
      () =>
        world.run$(
          'pullMap',
          values$.pullMap((line) => (got(line), world.pause$())),
        ),
    )();
  }

  /** It takes each item alone, and goes on after a line that was cut off. */
  #takeTheRest() {
    const rest$ = this.#connection.values$().pullMap((line) => (this.#onValue(line), EMPTY));
    rest$.subscribe({ error: (error) => error.name === 'InvalidJsonException' && this.#takeTheRest() });
  }

  #onValue(line: Line) {
    const world = this.#world;
    if (isEvent(line)) this.#events.push(line);
    if (line.kind !== 'question') return;
    const answer = { kind: 'answer', token: this.#token(), from: line.from };
    world.after(world.below(20), () => world.run$('reply$', this.#connection.reply$(line, answer, world.options())));
  }

  #checkNothingLost() {
    const delivered = new Set(this.#events.map(nameOf));
    for (const line of this.#peers.flatMap((peer) => (peer.hasOpened ? peer.arrived : []))) {
      const { kind, trace, lines } = this.#operations.get(line.token!) ?? {};
      const hasGivenUp = trace?.isAbandoned || /Timeout|Cancellation/.test(trace?.error?.name ?? '');
      const isOver = kind === 'topic' && lines!.at(-1)?.kind === 'last' && nameOf(lines!.at(-1)!) !== nameOf(line);
      const isDelivered = lines ? lines.some((other) => nameOf(other) === nameOf(line)) : delivered.has(nameOf(line));
      if (lines ? hasGivenUp || isOver : !isEvent(line)) continue;
      this.#world.expect(isDelivered, `${line.kind} ${nameOf(line)} has arrived, and so is delivered`);
    }
  }

  #checkWhatWasSent() {
    const once = this.#peers.flatMap(({ heard, name }) =>
      heard.flatMap(({ kind, token }) => (!token ? [] : /start|stop/.test(kind) ? `${kind} ${token} ${name}` : token)),
    );
    assert.equal(new Set(once).size, once.length, 'no message is sent twice');
    for (const { heard, name } of this.#peers) {
      for (const [index, { kind, id, token, from }] of heard.entries()) {
        const earlier = heard.slice(0, index);
        if (kind === 'answer') assert.equal(from, name, 'an answer goes to the peer that asked');
        if (kind === 'stop')
          assert.ok(
            earlier.some((line) => line.token === token),
            'stop follows its start',
          );
        if (kind === 'cancel')
          assert.ok(
            earlier.some((line) => line.id === id),
            'cancel follows its call',
          );
        if (kind === 'hello') assert.equal(index, 0, 'the handshake goes first');
      }
    }
  }

  #checkWhatWasDelivered() {
    for (const [token, { lines }] of this.#operations) {
      assert.ok(
        lines.every((line) => line.token === token),
        `${token} gets only its own replies`,
      );
    }
    for (const lines of [this.#events, ...[...this.#operations.values()].map(({ lines }) => lines)]) {
      const places = lines.map(({ from, serial }) => from! * 10_000 + serial!);
      assert.ok(
        places.every((place, i) => i === 0 || places[i - 1] < place),
        'lines come once, in order',
      );
    }
  }
}

/** Returns how many lines the schedules delivered. */
export const simulateConnections = (first: number, count: number) =>
  runSeeds(first, count, (seed) => new ConnectionSchedule(seed).run());
