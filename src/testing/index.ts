export { channelContract, type ContractOptions } from './channel-contract.js';
export type { ScriptStep } from './script.js';
export { type ScriptedChannel, scriptedChannel } from './scripted-channel.js';
export { type Chunk, type TestChannel, testChannel, type TestChannelOptions } from './test-channel.js';
