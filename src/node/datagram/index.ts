export { DatagramChannel, type DatagramOptions } from './datagram-channel.js';
export type { Datagram } from './datagram-inbox.js';
export { MembershipKey } from './membership.js';
