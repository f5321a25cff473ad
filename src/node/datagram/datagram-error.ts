import { BindException, PortUnreachableException, SocketException } from '../../errors/network.js';
import { socketError } from '../errno.js';

/** What each errno means for a datagram that is being sent, or was sent earlier. */
const EXPLANATIONS: Readonly<Record<string, readonly [string, typeof SocketException] | undefined>> = {
  ECONNREFUSED: [
    'an earlier datagram found nothing at that port. Check that the peer is running',
    PortUnreachableException,
  ],
  EMSGSIZE: ['the datagram is too long. IPv4 carries 65,507 bytes, and IPv6 65,527', SocketException],
  // The JDK's choice of exception.
  EACCES: ['permission denied. For a broadcast address, set SO_BROADCAST', BindException],
};

export function datagramError(cause: unknown, action: string): Error {
  const known = EXPLANATIONS[(cause as NodeJS.ErrnoException).code ?? ''];
  if (!known) return socketError(cause, action);
  const [explanation, Type] = known;
  return new Type(`Cannot ${action}: ${explanation}.`, { cause });
}
