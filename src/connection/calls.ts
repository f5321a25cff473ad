import { FRAMING, type FramedChannel } from '../channel/framed-channel.js';
import { badArgument } from '../errors/checks.js';
import { callsThrough } from './call.js';
import { checkCallbacks } from './checks.js';
import { Endpoint } from './endpoint.js';
import { IdPool } from './id-pool.js';
import type { CallOptions, Calls } from './interfaces.js';

/**
 * Calls on `wire`, for a protocol whose replies carry an id and may come in any order, such as JSON-RPC. Apply it once to
 * a channel, and keep the result.
 *
 * Items without an id go to `wire.values$()`. Replies are delivered while that stream is busy or paused, so its handler
 * may make a call and wait for it. Up to 16 MiB of items are kept for it meanwhile. At that limit the calls that wait fail
 * with `BufferOverflowException`, or if the stream has no subscriber, the oldest items are dropped.
 *
 * The end of the input fails the calls that wait with `EOFException`, and a failed read with its error.
 */
export function calls<In, Out>(wire: FramedChannel<In, Out>, options: CallOptions<In, Out>): Calls<In, Out> {
  if (!wire?.[FRAMING]) throw badArgument('wire', wire, 'what channel.framed(codec) returns');
  checkCallbacks(options, ['replyId'], ['cancel']);
  const endpoint: Endpoint<In, Out> = new Endpoint(wire, new IdPool(options.maxId), options, (error) => {
    const { bytesStarted, failure } = endpoint.context.core.outbound;
    if (failure) endpoint.table.failUndelivered(bytesStarted - failure.lost, error);
  });
  return callsOn(endpoint);
}

/** Calls that belong to one channel, and end with it. */
export function callsOn<In, Out>(endpoint: Endpoint<In, Out>): Calls<In, Out> {
  const { scope } = endpoint.context;
  return callsThrough({ scope, reconnects: false, add: (call) => call.sendOn(endpoint) }, endpoint.options);
}
