import { Exception, messageOf } from '../../errors/exception.js';
import { SocketException } from '../../errors/network.js';
import { socketError } from '../errno.js';

/** TLS could not be set up, or broke. `code` is Node's or OpenSSL's, such as `'CERT_HAS_EXPIRED'`. */
export class TlsException extends SocketException {
  override readonly name: string = 'TlsException';
}

/** What happened and what to do about it. The first pattern that matches the code wins. */
const EXPLANATIONS: readonly (readonly [code: RegExp, explanation: string])[] = [
  [/^CERT_HAS_EXPIRED/, "the peer's certificate has expired. Have it renewed, or check this machine's clock"],
  [/^CERT_NOT_YET_VALID/, "the peer's certificate is not valid yet. Check this machine's clock"],
  [
    /SELF_SIGNED|^UNABLE_TO_(GET_ISSUER|VERIFY)|^CERT_(UNTRUSTED|SIGNATURE)/,
    "the peer's certificate is not signed by a trusted authority. If you trust its issuer, pass that as the option ca",
  ],
  [/PEER_DID_NOT_RETURN_A_CERT/, 'the client sent no certificate. Give it the options key and cert'],
  [/ALERT_.*(CERTIFICATE|UNKNOWN_CA)/, 'the peer wants a certificate that it trusts. Check the options key and cert'],
  [/WRONG_VERSION_NUMBER|HTTP_REQUEST|PACKET_LENGTH/, 'the peer does not speak TLS here. Check the port'],
  [/PROTOCOL_VERSION|UNSUPPORTED_PROTOCOL/, 'the two sides share no version of TLS. Check minVersion and maxVersion'],
  [/NO_APPLICATION_PROTOCOL/, 'the two sides share no application protocol. Check ALPNProtocols'],
  [/HANDSHAKE_FAILURE|NO_SHARED_CIPHER/, "the two sides could not agree. Check each one's certificate and ciphers"],
  [/HANDSHAKE_TIMEOUT/, 'the handshake took too long. Check that the peer speaks TLS, or raise handshakeTimeout'],
  [/HANDSHAKE_DROPPED/, 'too many handshakes were under way, and this was the oldest. Raise backlog'],
  [/^(ECONNRESET|EPIPE)/, 'the peer hung up during the handshake. Check that it speaks TLS and trusts this side'],
];

/** The error of a handshake. */
export function handshakeError(cause: unknown, peer: string): Error {
  return cause instanceof Exception ? cause : tlsException(cause, `start TLS with ${peer}`);
}

/** The error of a connection whose handshake is over. It may be the network's. */
export function sessionError(cause: NodeJS.ErrnoException, peer: string): Error {
  const translate = /^ERR_(SSL|TLS)_/.test(cause.code ?? '') ? tlsException : socketError;
  return translate(cause, `go on with ${peer}`);
}

/** A cause for a failure that Node gives no error for. */
export function coded(code: string, message = code): Error {
  return Object.assign(new Error(message), { code });
}

function tlsException(cause: unknown, action: string): Error {
  // OpenSSL's messages are lines of its error stack, of which `reason` is the part that can be read.
  const { code = '', reason = messageOf(cause) } = (cause ?? {}) as { code?: string; reason?: string };
  const explanation =
    code === 'ERR_TLS_CERT_ALTNAME_INVALID'
      ? `the peer's certificate is for another name (${reason}). Check the host, or the option servername or clientNames`
      : (EXPLANATIONS.find(([pattern]) => pattern.test(code))?.[1] ?? reason);
  return new TlsException(`Cannot ${action}: ${explanation}.`, { cause });
}
