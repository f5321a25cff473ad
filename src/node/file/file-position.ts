import type { ChannelContext } from '../../core/channel-context.js';
import { UnsupportedOperationException } from '../../errors/state.js';
import type { ReadPosition } from '../../input/input-buffer.js';
import type { Traits } from '../../transport/traits.js';
import type { OpenFile } from './open-file.js';

export interface FileTraits extends Traits {
  /** Makes the next read or write happen at `position`. The result of an outstanding read is dropped. */
  seek(position: number): void;
}

/** Makes a file's writes move the position that its reads use. The input's offset is that position. */
export function sharePosition(context: ChannelContext): void {
  const { inbound, outbound, input, traits } = context.core;
  inbound.suspendWhile(() => !outbound.isIdle);
  outbound.listen({
    onWriteStarted(count, wasIdle) {
      if (count === 0) return;
      const { offset } = input;
      // The transport has read ahead of the position, unless it is still busy with the write before this one.
      if (wasIdle) (traits as FileTraits).seek(offset);
      inbound.restart(offset + count);
      // This write discarded the buffered input. Wake the read loop, so that fast-path readers stop using it.
      inbound.readLoop.wake();
    },
    onProgress: () => inbound.readLoop.wake(),
  });
}

export function checkSeekable({ core }: ChannelContext, file: OpenFile): void {
  if (core.traits.sharesPosition) return;
  throw new UnsupportedOperationException(`${file.name} is not a regular file, so it has no positions.`);
}

/** Moves the position, and drops what was read ahead. If the position stays, so does what is known of the line before it. */
export function moveTo(context: ChannelContext, offset: number): void {
  const mark = context.core.input.mark();
  seek(context, offset, offset === mark.offset ? mark : undefined);
}

export function seek({ core }: ChannelContext, offset: number, position?: ReadPosition): void {
  core.inbound.restart(offset, position);
  (core.traits as FileTraits).seek(offset);
}
