"""smtp-server.py PORT CERTIFICATE KEY: aiosmtpd, which insists on STARTTLS and prints each mail as parsed."""

import asyncio
import email
import email.policy
import json
import ssl
import sys

from aiosmtpd.smtp import SMTP


class Printer:
    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        mail = {
            "from": envelope.mail_from,
            "to": envelope.rcpt_tos,
            "headers": message.keys(),
            "subject": message["subject"],
            "text": message.get_content(),
            "isSecure": session.ssl is not None,
        }
        print(json.dumps(mail), flush=True)
        return "250 queued"


async def main(port, certificate, key):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    server = await asyncio.get_running_loop().create_server(
        lambda: SMTP(Printer(), hostname="localhost", tls_context=context, require_starttls=True),
        "127.0.0.1",
        int(port),
    )
    print("ready", flush=True)
    await server.serve_forever()


asyncio.run(main(*sys.argv[1:]))
