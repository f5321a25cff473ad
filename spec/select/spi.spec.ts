import { of } from 'rxjs';
import {
  AbstractSelectionKey,
  AbstractSelector,
  Pipe,
  type SelectableChannel,
  SelectionKey,
  Selector,
  SelectorProvider,
} from 'rx-channels';

class PlainKey extends AbstractSelectionKey {
  wakes = 0;

  constructor(
    readonly channel: () => SelectableChannel,
    readonly selector: () => Selector,
    private interest: number,
  ) {
    super();
  }

  interestOps(): number;
  interestOps(ops: number): this;
  interestOps(ops?: number): number | this {
    return ops === undefined ? this.interest : Object.assign(this, { interest: ops });
  }

  readyOps() {
    return this.poll();
  }

  override wake() {
    this.wakes++;
  }
}

/** Looks at every key, and never waits. */
class PlainSelector extends AbstractSelector {
  readonly #keys = new Set<AbstractSelectionKey>();
  keys = () => this.#keys;
  selectedKeys = () => new Set([...this.#keys].filter((key) => key.poll() !== 0));
  select$ = () => of(this.selectNow());
  wakeup = () => this;

  selectNow() {
    for (const key of this.cancelledKeys()) if (this.#keys.delete(key)) this.deregister(key);
    this.cancelledKeys().clear();
    return this.selectedKeys().size;
  }

  protected register(channel: SelectableChannel, ops: number, attachment: unknown) {
    const key = new PlainKey(
      () => channel,
      () => this,
      ops,
    );
    key.attach(attachment);
    this.#keys.add(key);
    return key;
  }

  protected implCloseSelector() {
    for (const key of this.#keys) key.cancel();
    this.selectNow();
  }
}

class PlainProvider extends SelectorProvider {
  override openSelector(): Selector {
    return new PlainSelector(this);
  }
}

test("a user's selector watches the library's channels", async () => {
  const provider = new PlainProvider();
  const selector = Selector.open({ provider });
  const { source, sink } = Pipe.open({ provider });
  const reading = source.configureBlocking(false).register(selector, SelectionKey.OP_READ, 'mine') as PlainKey;
  const idle = sink.configureBlocking(false).register(selector, 0);
  expect([selector.selectNow(), reading.wakes, reading.attachment()]).toEqual([0, 0, 'mine']);

  sink.tryWrite('x');
  expect([reading.wakes, selector.selectNow(), reading.isReadable()]).toEqual([1, 1, true]);

  await source.close();
  expect([reading.isValid(), selector.selectNow(), source.isRegistered()]).toEqual([false, 0, false]);
  await selector.close();
  expect([idle.isValid(), sink.isRegistered(), sink.isOpen()]).toEqual([false, false, true]);
});
