import type { ConnectionOptions, SecureContextOptions, TlsOptions } from 'node:tls';
import { badArgument, checkDuration } from '../../errors/checks.js';
import { messageOf } from '../../errors/exception.js';
import { IllegalArgumentException } from '../../errors/state.js';

interface HandshakeOptions {
  /** The most milliseconds that a handshake may take. By default 30,000; 0 is no limit. */
  handshakeTimeout?: number | undefined;
}

/** The options of Node's `tls.connect`. The certificate and its name are verified unless they say otherwise. */
export interface TlsClientOptions
  extends Omit<ConnectionOptions, 'host' | 'port' | 'path' | 'socket' | 'lookup' | 'timeout'>, HandshakeOptions {}

/** The options of Node's `tls.createServer`. With `requestCert`, only clients that `ca` has certified get in. */
export interface TlsServerOptions extends Omit<TlsOptions, 'secureContext' | 'handshakeTimeout'>, HandshakeOptions {
  /** Asks each client for a certificate, which must be for one of these host names or addresses. */
  clientNames?: readonly string[] | undefined;
}

/** Whether the option `tls` asks for TLS. A mistake such as `''` or `0` does ask, so as to be refused. */
export function wantsTls<O>(tls: O | false | null | undefined): tls is O {
  return tls != null && tls !== false;
}

/** Returns a copy without the options of an operation, to which Node would give a meaning of its own. */
export function checkTls<O extends HandshakeOptions & SecureContextOptions>(
  tls: O | true,
): O & Required<HandshakeOptions> {
  if (tls !== true && (typeof tls !== 'object' || !tls)) throw badArgument('tls', tls, "true, or Node's TLS options");
  const entries = Object.entries(tls).filter(([key, value]) => value !== undefined && !/^(timeout|signal)$/.test(key));
  const options = Object.fromEntries(entries) as O;
  for (const name of ['key', 'cert', 'ca', 'crl'] as const) checkPem(name, options[name]);
  const handshakeTimeout = checkDuration('handshakeTimeout', options.handshakeTimeout ?? 30_000) || Infinity;
  return { ...options, handshakeTimeout };
}

/** Node takes a `ca` that holds no certificate for one that trusts nobody. The value may be secret, so it is not shown. */
function checkPem(name: string, value: unknown): void {
  for (const each of [value].flat()) {
    const text = ArrayBuffer.isView(each)
      ? Buffer.from(each.buffer, each.byteOffset, each.byteLength).toString()
      : each;
    if (typeof text !== 'string' || text === '' || text.includes('-----BEGIN ')) continue;
    throw new IllegalArgumentException(
      `The TLS option ${name} takes PEM text, not paths or DER. Give it what the PEM file holds.`,
    );
  }
}

export function checkServerTls(tls: TlsServerOptions | true): TlsServerOptions & Required<HandshakeOptions> {
  const options = checkTls(tls);
  const { key, cert, pfx, SNICallback, pskCallback, clientNames, requestCert } = options;
  if (!((key && cert) || pfx || SNICallback || pskCallback)) {
    throw new IllegalArgumentException('A TLS server needs a certificate. Give the options key and cert, or pfx.');
  }
  if (clientNames === undefined) return { ...options, requestCert: Boolean(requestCert) };
  if (Array.isArray(clientNames) && clientNames.every((name) => typeof name === 'string')) {
    return { ...options, requestCert: true, rejectUnauthorized: true };
  }
  throw badArgument('clientNames', clientNames, 'an array of names');
}

/** Lets Node load keys and certificates. */
export function loading<T>(load: () => T): T {
  try {
    return load();
  } catch (cause) {
    const isMismatch = (cause as NodeJS.ErrnoException).code === 'ERR_OSSL_X509_KEY_VALUES_MISMATCH';
    const remedy = isMismatch ? ' The key must be that of the certificate.' : '';
    throw new IllegalArgumentException(`Cannot use the TLS options (${messageOf(cause)}).${remedy}`, { cause });
  }
}
