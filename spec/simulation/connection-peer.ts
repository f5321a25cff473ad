import type { CompletionHandler } from 'rx-channels';
import { FlakyTransport } from './flaky-transport.js';
import type { World } from './world.js';

/** A line of the simulated protocol, in either direction. `token` names the operation that it belongs to. */
export interface Line {
  readonly kind: string;
  readonly token?: string;
  readonly id?: number;
  /** On what a peer sends: its name, and the line's number among all that it has sent. */
  readonly from?: number;
  readonly serial?: number;
}

/** The far end of one channel. It answers late, out of order or never, sends events and questions, and may hang up. */
export class ConnectionPeer extends FlakyTransport {
  readonly name: number;
  /** The lines that it has received. */
  readonly heard: Line[] = [];
  readonly #world: World;
  readonly #said: Line[] = [];
  /** How many of those the channel has been handed whole. */
  #arrivedCount = 0;
  #isSilent = false;

  constructor(world: World, name: number) {
    super(world);
    this.name = name;
    this.#world = world;
    this.onWire = () => this.#hear();
    for (let i = world.below(6); i > 0; i--) this.#sayLater({ kind: world.pick('event', 'question') }, 30);
    if (world.chance(60)) world.after(world.below(40), () => this.#hangUp());
  }

  get arrived() {
    return this.#said.slice(0, this.#arrivedCount);
  }

  /** Whether the client has got past the handshake. Before that it reads only what the handshake asks for. */
  get hasOpened() {
    return this.heard.some(({ kind }) => kind !== 'hello' && kind !== 'cancel');
  }

  override read(handler: CompletionHandler<Uint8Array | null>) {
    super.read({
      completed: (chunk) => {
        if (!this.isClosed) this.#arrivedCount += chunk?.filter((byte) => byte === 10).length ?? 0;
        handler.completed(chunk);
      },
      failed: (error) => handler.failed(error),
    });
  }

  #hear() {
    for (const text of this.wire.split('\n').slice(this.heard.length, -1)) {
      const line = JSON.parse(text) as Line;
      this.heard.push(line);
      this.#world.after(0, () => this.#react(line));
    }
  }

  #react({ kind, token, id }: Line) {
    const world = this.#world;
    if (kind === 'ping') this.#sayLater({ kind: 'pong' }, 4);
    if (kind === 'start') for (let i = world.below(4); i > 0; i--) this.#sayLater({ kind: 'item', token }, 20);
    if (kind === 'start' && world.chance(15)) this.#sayLater({ kind: 'last', token }, 30);
    if (kind === 'replies') for (let i = world.below(3); i > 0; i--) this.#say({ kind: 'part', token, id });
    if (['hello', 'call', 'replies'].includes(kind) && world.chance(90))
      this.#sayLater({ kind: 'done', token, id }, 12);
  }

  #sayLater(line: Line, within: number) {
    this.#world.after(this.#world.below(within), () => this.#say(line));
  }

  #say(line: Line) {
    if (this.#isSilent) return;
    const numbered = { ...line, from: this.name, serial: this.#said.length };
    this.#said.push(numbered);
    this.send(`${JSON.stringify(numbered)}\n`);
  }

  /** It ends cleanly, ends in the middle of a line, or only falls silent. */
  #hangUp() {
    this.#isSilent = true;
    if (this.#world.chance(75)) this.send(this.#world.pick('', '', '{"kind":'), true);
  }
}
