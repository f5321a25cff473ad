export * from './errors/index.js';
export * from './buffer/index.js';
export type { PutArguments } from './buffer/overloads.js';
export type { Charset, OnMalformed } from './text/charset.js';
export type { LineEnding } from './text/line-breaks.js';
export * from './codec/index.js';

export type { ChannelStream } from './operation/channel-stream.js';
export type { CompletionHandler } from './operation/completion-handler.js';
export { fromCompletionHandler, toCompletionHandler } from './operation/handler-adapters.js';
export type { Future } from './operation/future.js';
export type { OperationOptions } from './operation/operation.js';
export type { Source } from './operation/supply.js';
export { TimeUnit } from './operation/time-unit.js';

export { ByteChannel, type Exchange, type WritableData } from './channel/byte-channel.js';
export type { ByteInput, ByteOutput } from './channel/channel-transport.js';
export * as Channels from './channel/channels.js';
export { CharChannel } from './channel/char-channel.js';
export { FramedChannel } from './channel/framed-channel.js';
export { AsynchronousChannelGroup } from './channel/group.js';
export type * from './channel/interfaces.js';
export { AbstractInterruptibleChannel } from './channel/interruptible.js';
export type { HandlerArguments } from './channel/java-forms.js';
export type { OpenOptions } from './channel/opener.js';
export type { ChannelOptions } from './channel/options.js';
export type { LimitOptions } from './channel/reads.js';
export type { Claim } from './channel/requests.js';
export type { Transport } from './channel/transport.js';

export * from './select/index.js';
export * from './operators/index.js';
