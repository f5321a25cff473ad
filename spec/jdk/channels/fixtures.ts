import { ByteBuffer, type ByteChannel, type ChannelOptions } from 'rx-channels';
import { ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { LOOPBACK, owned, socketPair } from '../../support/resources.js';
import { bytes, one, text } from '../../support/values.js';
import type { Watch } from './replay.js';

export const space = (size: number) => ByteBuffer.allocate(size);

export const data = (content: string) => ByteBuffer.wrap(bytes(content));

/** What has been put in `buffer`. */
export const textIn = (buffer: ByteBuffer) => text(buffer.array().subarray(0, buffer.position()));

export async function readText(channel: ByteChannel, size: number) {
  const buffer = space(size);
  await channel.read(buffer);
  return textIn(buffer);
}

/** More than the kernel holds for a peer that does not read. */
export const tooMuch = () => space(16 << 20);

export const newSocket = (options?: ChannelOptions) => owned(SocketChannel.open(options));

export const newServer = (options?: ChannelOptions) => owned(ServerSocketChannel.open(options));

export const boundServer = (options?: ChannelOptions) => one(newServer(options).bind$(LOOPBACK));

/** "Given client a connected to accepted b". */
export const pair =
  (run: (watch: Watch, a: SocketChannel, b: SocketChannel) => Promise<void>) => async (watch: Watch) =>
    run(watch, ...(await socketPair()));
