export * from './errors/index.js';
export * from './buffer/index.js';
export type { PutArguments } from './buffer/overloads.js';
export type { Charset, OnMalformed } from './text/charset.js';
export type { LineEnding } from './text/line-breaks.js';
export * from './codec/index.js';

export type { ChannelStream } from './stream/channel-stream.js';
export type { RetryOptions } from './operation/back-off.js';
export type { CompletionHandler } from './operation/completion-handler.js';
export { fromCompletionHandler, toCompletionHandler } from './operation/handler-adapters.js';
export type { Future } from './operation/future.js';
export type { OperationOptions } from './operation/operation.js';
export type { Source } from './stream/pull-source.js';
export { TimeUnit } from './operation/time-unit.js';

export { ByteChannel, type Exchange, type WritableData } from './channel/byte-channel.js';
export type { ByteInput, ByteOutput } from './adapters/channel-transport.js';
export * as Channels from './adapters/channels.js';
export { CharChannel } from './channel/char-channel.js';
export { FramedChannel } from './channel/framed-channel.js';
export { AsynchronousChannelGroup } from './core/group.js';
export type * from './channel/interfaces.js';
export { AbstractInterruptibleChannel } from './channel/interruptible.js';
export type { HandlerArguments } from './channel/java-forms.js';
export type { OpenOptions } from './channel/opener.js';
export type { ChannelOptions } from './core/options.js';
export type { LimitOptions } from './core/reads.js';
export type { Claim } from './protocol/pending-replies.js';
export type { Transport } from './transport/transport.js';

export * from './select/index.js';
export { Pipe, type PipeOptions } from './pipe/pipe.js';
export * from './operators/index.js';
export * from './connection/index.js';
export * from './trace/index.js';
