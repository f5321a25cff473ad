import type { NetworkChannel, SocketOption } from 'rx-channels';
import { StandardSocketOptions } from 'rx-channels/node';
import { newServer, newSocket, pair } from './fixtures.js';
import { type Area, RECORDED, type Watch } from './replay.js';

const { TCP_NODELAY } = StandardSocketOptions;

/** The recorded names say what was done: `OPTION` was read, and `OPTION=value` was set and read back. */
function replayOptions(watch: Watch, id: string, channel: NetworkChannel) {
  const call = (name: string) => () => {
    if (name === 'supported') return [...channel.supportedOptions()].map((option) => option.name()).sort();
    const [optionName, value] = name.split('=');
    const option: SocketOption<unknown> = StandardSocketOptions[optionName as keyof typeof StandardSocketOptions];
    if (value !== undefined) channel.setOption(option, JSON.parse(value));
    return channel.getOption(option);
  };
  return watch.see(Object.fromEntries(Object.keys(RECORDED.get(id)!.outcome).map((name) => [name, call(name)])));
}

const allBut = (id: string, ...names: string[]) =>
  Object.keys(RECORDED.get(id)!.outcome).filter((name) => !names.includes(name));

export const scenarios: Area['scenarios'] = {
  'socket/options': (watch) => replayOptions(watch, 'socket/options', newSocket()),
  'server/options': (watch) => replayOptions(watch, 'server/options', newServer()),
  'socket/after-close': pair(async (watch, a) => {
    await a.close();
    await watch.see({ getOption: () => a.getOption(TCP_NODELAY), setOption: () => a.setOption(TCP_NODELAY, true) });
  }),
  'socket/null-arguments': pair((watch, a) => watch.see({ option: () => a.setOption(null!, true) })),
};

export const differences: Area['differences'] = {
  'socket/options': {
    reason: "A channel joins small writes itself, so Nagle's algorithm would only add delay.",
    ours: { TCP_NODELAY: true },
  },
};

export const elsewhere: Area['elsewhere'] = {
  'socket/after-close': allBut('socket/after-close', 'getOption', 'setOption'),
  'socket/null-arguments': allBut('socket/null-arguments', 'option'),
};
