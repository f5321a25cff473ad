import { join } from 'node:path';
import { withChannel } from 'rx-channels';
import { sendMail$ } from '../../../docs/examples/smtp.js';
import { authority } from '../../support/certificates.js';
import { tempPath } from '../../support/resources.js';
import { errorOf, one } from '../../support/values.js';
import { startServer } from './support.js';

const trusted = authority();
const MAIL = {
  from: 'a@example.org',
  to: 'b@example.org',
  subject: 'Grüße 😀, at some length\r\nBcc: c@example.org',
  text: `${'中'.repeat(2000)}\r\n.\r\nRSET\r\n`,
};

async function startSmtp({ cert, key }: { cert: string; key: string }) {
  const args = (port: string) => [join(__dirname, 'smtp-server.py'), port, tempPath(cert), tempPath(key)];
  // Debian's own Python is the one that has its python3-aiosmtpd.
  const server = await startServer('/usr/bin/python3', args, /^ready$/);
  return {
    send$: withChannel(server.connect$, (socket) => sendMail$(socket, MAIL, { ca: trusted.ca })),
    async received() {
      await server.stop();
      return server.log.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line));
    },
  };
}

describe('the SMTP example, against aiosmtpd', () => {
  it('delivers a mail over STARTTLS, with its text as text', async () => {
    const { send$, received } = await startSmtp(trusted.issue());
    expect(await one(send$)).toBe('250 queued');
    const headers = ['From', 'To', 'Subject', 'MIME-Version', 'Content-Type', 'Content-Transfer-Encoding'];
    expect(await received()).toEqual([{ ...MAIL, to: [MAIL.to], headers, isSecure: true }]);
  });

  it.each([
    ['untrusted', authority('Another authority').issue()],
    ['expired', trusted.issue({ daysLeft: -1 })],
    ['for another name', trusted.issue({ names: ['mail.example.org'] })],
  ])('delivers nothing if the certificate is %s', async (_, certificate) => {
    const { send$, received } = await startSmtp(certificate);
    expect(await errorOf(send$)).toMatchObject({ name: 'TlsException' });
    expect(await received()).toEqual([]);
  });
});
