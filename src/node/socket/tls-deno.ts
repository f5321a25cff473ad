import type { TLSSocket } from 'node:tls';

interface Reading {
  readStart(): number;
  readStop(): number;
}

/**
 * Deno 2.8 goes on reading beneath a TLS socket that is paused, without a limit, and then forgets that the input has
 * ended. This pauses the connection beneath instead. It takes fields that only Deno has, and elsewhere does nothing.
 */
export function pauseBeneath(socket: TLSSocket): void {
  const tls = (socket as { _handle?: Reading & { _nativeTcpHandle?: Reading } })._handle;
  const plain = tls?._nativeTcpHandle;
  if (!plain) return;
  const startTls = tls.readStart.bind(tls);
  tls.readStop = () => plain.readStop();
  tls.readStart = () => plain.readStart() || startTls();
  // Only a socket that has begun to read is ever paused.
  socket.read(0);
}
