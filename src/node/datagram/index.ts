export { DatagramChannel, type DatagramOptions } from './datagram-channel.js';
export type { Datagram } from './datagram-buffer.js';
export { MembershipKey } from './membership.js';
