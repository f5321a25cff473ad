import { UnsupportedOperationException } from '../errors/state.js';

/** A set that users can remove from, but not add to. */
export class SelectedSet<K> extends Set<K> {
  override add(): never {
    throw new UnsupportedOperationException('Only a selector can add to its sets of keys.');
  }

  include(key: K): void {
    super.add(key);
  }

  exclude(key: K): void {
    super.delete(key);
  }
}

/** A set that users cannot change. */
export class KeySet<K> extends SelectedSet<K> {
  override delete(): never {
    throw new UnsupportedOperationException('A key cannot be taken from keys(). Cancel it instead.');
  }

  override clear(): never {
    return this.delete();
  }
}
