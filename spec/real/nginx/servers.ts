import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { afterTest, tempPath } from '../../support/resources.js';
import { startServer } from '../servers/support.js';

/** Debian puts it in a folder that is not on a user's PATH. */
const NGINX = existsSync('/usr/sbin/nginx') ? '/usr/sbin/nginx' : 'nginx';

/** nginx, serving one file to any origin. It compresses when it may, and exposes no header to other origins. */
export async function nginxWith(content: string) {
  const path = tempPath(content, 'build.log');
  const folder = dirname(path);
  let port = 0;
  const configure = (given: string) => {
    port = Number(given);
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
    writeFileSync(
      join(folder, 'nginx.conf'),
      `daemon off; master_process off; pid nginx.pid; error_log stderr notice;
      events {}
      http {
        ${temporary.join(' ')} access_log off; default_type text/plain; gzip on; gzip_types text/plain;
        server { listen 127.0.0.1:${port}; root "${folder}"; add_header Access-Control-Allow-Origin * always; }
      }`,
    );
    return ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'];
  };
  await startServer(NGINX, configure, /nginx\/\d/);
  return { path, port };
}

/**
 * A proxy that cuts each connection after a number of bytes from the server, up to `most`. The numbers are random, but
 * the same in each run. One cut in four falls within the first headers.
 */
export async function cuttingProxy(port: number, most: number) {
  let seed = 14;
  const random = () => (seed = (seed * 48_271) % 0x7fffffff) / 0x7fffffff;
  const sockets = new Set<Socket>();
  const proxy = { url: '', cuts: 0, requests: [] as string[] };
  const server = createServer((client) => {
    const upstream = connect(port, '127.0.0.1');
    let left = Math.floor(random() * (random() < 0.25 ? 250 : most));
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket.on('error', () => {}).on('close', () => sockets.delete(socket));
    }
    client.on('close', () => upstream.destroy());
    client.on('data', (request) => (proxy.requests.push(String(request)), upstream.write(request)));
    upstream.on('end', () => client.end());
    upstream.on('data', (chunk) => {
      client.write(chunk.subarray(0, left));
      if ((left -= chunk.length) >= 0) return;
      proxy.cuts++;
      upstream.destroy();
      client.end();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  });
  proxy.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/build.log`;
  return proxy;
}
