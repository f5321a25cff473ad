import { fstatSync, readSync } from 'node:fs';
import type { Socket } from 'node:net';

/** The descriptor of a socket or a server, from a field that Node does not document. -1 once closed, and on Windows. */
export function descriptorOf(target: object | undefined): number {
  return (target as { _handle?: { fd?: number } | null } | undefined)?._handle?.fd ?? -1;
}

/**
 * The reset, if any, that Node has just taken for the end of a socket's input. When data and a reset are both waiting,
 * the libuv of Node 20 reports the end without reading again. After a true end, one more read gives nothing.
 */
export function hiddenReset(socket: Socket): Error | undefined {
  const fd = descriptorOf(socket);
  try {
    // To Node, a FIFO and a terminal are sockets too, and there more may follow an end. TLS has an end of its own.
    if (fd >= 0 && !('encrypted' in socket) && fstatSync(fd).isSocket()) readSync(fd, new Uint8Array(1));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ECONNRESET') return error as Error;
  }
  return undefined;
}
