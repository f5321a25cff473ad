import { generateKeyPairSync, type KeyObject, randomBytes, sign, X509Certificate } from 'node:crypto';
import { isIPv4 } from 'node:net';

const DAY = 86_400_000;

/** One DER value: its tag, its length and its content. */
function der(tag: number, ...parts: Uint8Array[]) {
  const content = Buffer.concat(parts);
  const { length } = content;
  const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), content]);
}

const sequence = (...parts: Uint8Array[]) => der(0x30, ...parts);
const objectId = (digits: string) => der(0x06, Buffer.from(digits, 'hex'));
const integer = (...bytes: number[]) => der(0x02, Buffer.from(bytes));
const TRUE = der(0x01, Buffer.from([0xff]));

const ECDSA_WITH_SHA_256 = sequence(objectId('2a8648ce3d040302'));
const COMMON_NAME = objectId('550403');
const SUBJECT_ALT_NAME = objectId('551d11');
const BASIC_CONSTRAINTS = objectId('551d13');

const nameOf = (name: string) => sequence(der(0x31, sequence(COMMON_NAME, der(0x0c, Buffer.from(name)))));

const altName = (name: string) =>
  isIPv4(name) ? der(0x87, Buffer.from(name.split('.').map(Number))) : der(0x82, Buffer.from(name));

/** RFC 5280 wants two digits for a year before 2050, and four from then on. */
function daysFromNow(days: number) {
  const digits = new Date(Date.now() + days * DAY).toISOString().replace(/[-:T]|\.\d+/g, '');
  return digits < '2050' ? der(0x17, Buffer.from(digits.slice(2))) : der(0x18, Buffer.from(digits));
}

interface Party {
  name: string;
  privateKey: KeyObject;
  publicKey: KeyObject;
}

const party = (name: string): Party => ({ name, ...generateKeyPairSync('ec', { namedCurve: 'P-256' }) });

function certify(subject: Party, issuer: Party, extension: Uint8Array, daysLeft: number) {
  const body = sequence(
    der(0xa0, integer(2)),
    integer(1, ...randomBytes(8)),
    ECDSA_WITH_SHA_256,
    nameOf(issuer.name),
    sequence(daysFromNow(-30), daysFromNow(daysLeft)),
    nameOf(subject.name),
    subject.publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(extension)),
  );
  const signature = der(0x03, Buffer.from([0]), sign('sha256', body, issuer.privateKey));
  return new X509Certificate(sequence(body, ECDSA_WITH_SHA_256, signature)).toString();
}

/** A new certificate authority. `ca`, and the `key` and `cert` that it issues, are PEM text for Node's TLS options. */
export function authority(name = 'Test authority') {
  const root = party(name);
  return {
    ca: certify(root, root, sequence(BASIC_CONSTRAINTS, TRUE, der(0x04, sequence(TRUE))), 30),
    /** `names` are host names and IPv4 addresses. With `daysLeft` below 0, the certificate has expired. */
    issue({ names = ['localhost', '127.0.0.1'], daysLeft = 30 } = {}) {
      const subject = party(names[0]);
      const altNames = sequence(SUBJECT_ALT_NAME, der(0x04, sequence(...names.map(altName))));
      return {
        key: subject.privateKey.export({ type: 'pkcs8', format: 'pem' }) as string,
        cert: certify(subject, root, altNames, daysLeft),
      };
    },
  };
}
