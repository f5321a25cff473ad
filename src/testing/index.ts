export { type TestChannel, testChannel, type TestChannelOptions } from './test-channel.js';
