export { channelContract, type ContractOptions } from './channel-contract.js';
export { codecContract } from './codec-contract.js';
export { scriptOf } from './script-of.js';
export type { ScriptStep } from './script-step.js';
export { type ScriptedChannel, scriptedChannel } from './scripted-channel.js';
export { type Chunk, type TestChannel, testChannel, type TestChannelOptions } from './test-channel.js';
export { testOpener } from './test-opener.js';
