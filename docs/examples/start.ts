// npm start: a short tour. npm start -- SOURCE: prints the lines of a file, of tcp://host:port, or of - (standard input).
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { type ByteChannel, IOException, withChannel } from 'rx-channels';
import { FileChannel, SocketChannel, streamChannel } from 'rx-channels/node';
import { defer, lastValueFrom, type Observable, of } from 'rxjs';
import { tour } from './tour.js';

const USAGE = 'Usage: npm start -- [--charset NAME] FILE | tcp://HOST:PORT | -';

function open$(source: string, charset: string | undefined): Observable<ByteChannel> {
  if (source === '-') return defer(() => of(streamChannel(process.stdin, { charset })));
  if (source.startsWith('tcp://')) {
    const [, host, port] = /^tcp:\/\/\[?(.+?)\]?:(\d+)\/?$/.exec(source) ?? [];
    if (!port) throw new Error(`"${source}" is not of the form tcp://HOST:PORT.`);
    return SocketChannel.connect$({ host, port: Number(port) }, { charset });
  }
  // npm runs scripts in the package's folder, and tells where it was called from.
  return FileChannel.open$(resolve(process.env.INIT_CWD ?? '', source), { charset });
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({ allowPositionals: true, options: { charset: { type: 'string' } } });
  if (positionals.length > 1) throw new Error(USAGE);
  if (positionals.length === 0) return tour();

  // A pager may take nothing for a long time, and that is no reason to give up on the last lines.
  const output = streamChannel(process.stdout, { closeTimeout: 0 });
  try {
    await lastValueFrom(
      withChannel(open$(positionals[0], values.charset), (input) => output.writeLines$(input.lines$())),
    );
  } finally {
    await output.close();
  }
}

main().catch((error: Error) => {
  // Whoever reads our output has had enough, as `head` does.
  if (error instanceof IOException && error.code === 'EPIPE') return;
  console.error(error.message);
  process.exitCode = 1;
});
