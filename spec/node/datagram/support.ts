import Module from 'node:module';
import { networkInterfaces } from 'node:os';
import { DatagramChannel, type DatagramOptions } from 'rx-channels/node';
import { owned } from '../../support/resources.js';
import { one, text } from '../../support/values.js';

export const HAS_IPV6 = Object.values(networkInterfaces()).some((list) =>
  list?.some(({ address }) => address === '::1'),
);

export const unbound = (options?: DatagramOptions) => owned(DatagramChannel.open(options));

export const bound = (options?: DatagramOptions, host = options?.family === 'IPv6' ? '::1' : '127.0.0.1', port = 0) =>
  one(unbound(options).bind$({ host, port }));

export const at = (channel: DatagramChannel) => channel.getLocalAddress()!;

export async function connectedPair(options?: DatagramOptions): Promise<[DatagramChannel, DatagramChannel]> {
  const [a, b] = [await bound(options), await bound(options)];
  return [await one(a.connect$(at(b))), await one(b.connect$(at(a)))];
}

export async function send(from: DatagramChannel, to: DatagramChannel, ...texts: string[]) {
  for (const each of texts) await one(from.send$(each, at(to)));
}

export const receive = async (channel: DatagramChannel) => text((await one(channel.receive$())).data);

/** For a whole test file, since the library keeps koffi once it has it. */
export function withoutKoffi() {
  const missing = (name: string) => {
    throw new Error(`Cannot find module '${name}'`);
  };
  beforeEach(() => void jest.spyOn(Module, 'createRequire').mockReturnValue(missing as unknown as NodeJS.Require));
  afterEach(() => jest.restoreAllMocks());
}
