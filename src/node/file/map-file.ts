import type { ChannelContext } from '../../core/channel-context.js';
import { badArgument, checkChoice, checkCount } from '../../errors/checks.js';
import { IOException } from '../../errors/io.js';
import type { Operation } from '../../operation/operation.js';
import { fileCall } from './file-operations.js';
import { checkSeekable } from './file-position.js';
import { MappedByteBuffer } from './mapped-byte-buffer.js';
import { checkMappable, inTurn, Mapping, reserve } from './mapping.js';
import type { OpenFile } from './open-file.js';

/** What a put into a mapped buffer does. */
export const MapMode = {
  /** It throws `ReadOnlyBufferException`. */
  READ_ONLY: 'READ_ONLY',
  /** It changes the file, and other programs see it at once. */
  READ_WRITE: 'READ_WRITE',
  /** It changes a copy of the page, which only this buffer and its views see. */
  PRIVATE: 'PRIVATE',
} as const;

export type MapMode = keyof typeof MapMode;

/** Java's limit. Node 20 dies of a view over 4 GiB. */
const MAX_SIZE = 2 ** 31 - 1;

export function mapFile(
  context: ChannelContext,
  file: OpenFile,
  mode: MapMode,
  position: number,
  size: number,
): Operation<MappedByteBuffer> {
  checkChoice('mode', mode, Object.values(MapMode));
  checkCount('position', position);
  if (checkCount('size', size) > MAX_SIZE) throw badArgument('size', size, `at most ${MAX_SIZE} for one map`);
  checkCount('position + size', position + size);
  if (mode !== 'READ_ONLY') context.checkWritable();
  context.checkReadable();
  checkSeekable(context, file);
  checkMappable();

  const map = async (): Promise<MappedByteBuffer> => {
    if (mode === 'READ_WRITE') await reserve(file, position, size);
    const missing = position + size - (await file.size());
    if (missing > 0 && !context.core.transport.write) {
      throw new IOException(
        `Cannot map ${file.name}: it ends ${missing} bytes before the region does. Map less, or open it for writing too.`,
      );
    }
    if (missing > 0) await file.handle.truncate(position + size);
    // A read-only map is a private one that is never written to, and so goes on showing the file's changes.
    const [mapping, bytes] =
      size > 0 ? Mapping.open(file, position, size, mode === 'READ_WRITE') : [undefined, new Uint8Array(0)];
    return new MappedByteBuffer(bytes, mode === 'READ_ONLY', {
      mapping,
      name: file.name,
      dispatcher: context.scope.dispatcher,
    });
  };
  return fileCall(context, () => inTurn(file, () => file.call('map', map)));
}
