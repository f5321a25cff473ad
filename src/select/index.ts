export { AbstractSelectableChannel } from './abstract-selectable-channel.js';
export * from './exceptions.js';
export { AbstractSelectionKey } from './keys.js';
export { SelectableByteChannel } from './selectable-byte-channel.js';
export {
  SelectableChannel,
  type SelectableOptions,
  type SelectedKeys,
  SelectionKey,
  type SelectorBase,
  type SelectorOptions,
  type SelectorProviderLike,
} from './selection.js';
export { AbstractSelector, Selector, SelectorProvider } from './selector.js';
