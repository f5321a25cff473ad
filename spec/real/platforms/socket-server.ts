import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import * as tls from 'node:tls';

/** Echoes through TLS, from the start or after the line STARTTLS. The line RESET makes it reset the connection. */
export async function socketServer(options: tls.TlsOptions) {
  const sockets: Socket[] = [];
  const own = (socket: Socket) => (sockets.push(socket), socket.on('error', () => {}));
  const echo = tls.createServer(options, (socket) => own(socket).pipe(socket));
  const server = createServer((socket) =>
    own(socket).once('data', (first: Buffer) => {
      if (`${first}` === 'RESET\n') return void socket.resetAndDestroy();
      if (`${first}` === 'STARTTLS\n') socket.write('GO\n');
      else socket.pause().unshift(first);
      echo.emit('connection', socket);
    }),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    stop() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}
