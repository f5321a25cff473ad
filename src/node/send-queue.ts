import { fstatSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { descriptorOf } from './descriptor.js';

/** The tables that are being read. They list every socket, so closes that time out together share one reading. */
const readings = /* @__PURE__ */ new Map<string, Promise<Map<string, number>>>();

/**
 * How many bytes the peer of a TCP socket has yet to acknowledge, once the socket has sent its end. Only Linux tells:
 * elsewhere, and for other sockets, it is 0.
 */
export async function unacknowledged(socket: Socket): Promise<number> {
  const fd = descriptorOf(socket);
  if (process.platform !== 'linux' || fd < 0 || socket.remotePort === undefined) return 0;
  try {
    const inode = String(fstatSync(fd, { bigint: true }).ino);
    const queues = await sendQueues(socket.remoteFamily === 'IPv6' ? '/proc/net/tcp6' : '/proc/net/tcp');
    // The end counts as one byte.
    return Math.max((queues.get(inode) ?? 0) - 1, 0);
  } catch {
    // A sandbox may hide the table.
    return 0;
  }
}

function sendQueues(path: string): Promise<Map<string, number>> {
  const reading = readings.get(path) ?? readTable(path).finally(() => readings.delete(path));
  readings.set(path, reading);
  return reading;
}

/** By inode, which is the tenth column. The fifth is `tx_queue:rx_queue`, in hexadecimal. */
async function readTable(path: string): Promise<Map<string, number>> {
  const rows = (await readFile(path, 'latin1')).split('\n').map((line) => line.trim().split(/\s+/));
  return new Map(rows.map((columns) => [columns[9], parseInt(columns[4], 16)]));
}
