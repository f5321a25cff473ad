import { ChannelContext } from '../core/channel-context.js';
import { IllegalStateException } from '../errors/state.js';
import { PendingReplies } from '../protocol/pending-replies.js';

const successors = /* @__PURE__ */ new WeakMap<ChannelContext, ChannelContext>();

/** Throws if a layer that took the channel over now would leave behind input that belongs to the channel. */
export function checkNothingOwed({ core }: ChannelContext): void {
  if (!PendingReplies.of(core).holdsInput) return;
  throw new IllegalStateException('A reply has not come, or values are unread. Read them first, or use resync$().');
}

/** The context that has the resource now: this one, or that of the last layer to take it over. */
export function topLayerOf(context: ChannelContext): ChannelContext {
  const successor = successors.get(context);
  return successor ? topLayerOf(successor) : context;
}

/** Whether the resource is still in use: by this channel, or by a layer that has taken it over. */
export function isResourceOpen(context: ChannelContext): boolean {
  return topLayerOf(context).scope.isOpen;
}

/** Ends all use of a channel, and leaves its resource to `successor`. Closing either then closes both. */
export function transfer(context: ChannelContext, successor: ChannelContext): void {
  successors.set(context, successor);
  context.core.lifecycle.transferTo(successor.core.lifecycle);
}

/** As `transfer`, for a layer that goes on using the core and its buffers. It does so through the result. */
export function transferToLayer(context: ChannelContext, layer: ChannelContext): ChannelContext {
  const { core } = context;
  transfer(context, layer);
  core.setLifecycle(core.lifecycle.continueBeneath(layer.core.lifecycle));
  return new ChannelContext(core);
}
