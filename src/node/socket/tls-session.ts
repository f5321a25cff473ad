import { X509Certificate } from 'node:crypto';
import type { TLSSocket } from 'node:tls';

/** What a TLS handshake settled. */
export interface TlsSession {
  /** The version, such as `'TLSv1.3'`. */
  readonly protocol: string;
  /** The cipher suite's standard name. */
  readonly cipher: string;
  /** The one of `ALPNProtocols` that was chosen, if any. */
  readonly alpnProtocol: string | null;
  /** The name that the client asked for, if any. */
  readonly servername: string | null;
  /** `null` if the peer sent none, as a client does unless it is asked. */
  readonly peerCertificate: X509Certificate | null;
  /** Whether the peer's certificate was verified. */
  readonly isAuthorized: boolean;
}

/** A copy, since Node forgets all this when the connection ends. */
export function sessionOf(socket: TLSSocket): TlsSession {
  const certificate = socket.getPeerCertificate().raw as Buffer | undefined;
  return {
    protocol: socket.getProtocol()!,
    cipher: socket.getCipher().standardName,
    alpnProtocol: socket.alpnProtocol || null,
    servername: (socket as { servername?: string | false }).servername || null,
    peerCertificate: certificate ? new X509Certificate(certificate) : null,
    isAuthorized: socket.authorized,
  };
}
