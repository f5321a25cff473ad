// npm start: a short tour. npm start -- SOURCE: prints the lines of a file, of tcp://host:port, or of - (standard input).
// npm start -- --follow FILE: goes on printing as the file grows, and when it is rotated.
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { type ByteChannel, Channels, type Charset, IOException, withChannel } from 'rx-channels';
import { FileChannel, followFile$, SocketChannel, streamChannel } from 'rx-channels/node';
import { defer, lastValueFrom, type Observable, of } from 'rxjs';
import { tour } from './tour.js';

const USAGE = 'Usage: npm start -- [--charset NAME] [--follow] FILE | tcp://HOST:PORT | -';

/** The tables of the other charsets are large, so they are loaded only for a name that a channel refuses. */
async function charsetOf(name: string | undefined): Promise<string | Charset | undefined> {
  try {
    Channels.newChannel('', { charset: name }).abort();
    return name;
  } catch {
    return (await import('rx-channels/charsets')).charsetForName(name!);
  }
}

function open$(source: string, follow: boolean, charset: string | Charset | undefined): Observable<ByteChannel> {
  if (follow && (source === '-' || source.startsWith('tcp://'))) throw new Error('--follow needs a file.');
  if (source === '-') return defer(() => of(streamChannel(process.stdin, { charset })));
  if (source.startsWith('tcp://')) {
    const [, host, port] = /^tcp:\/\/\[?(.+?)\]?:(\d+)\/?$/.exec(source) ?? [];
    if (!port) throw new Error(`"${source}" is not of the form tcp://HOST:PORT.`);
    return SocketChannel.connect$({ host, port: Number(port) }, { charset });
  }
  // npm runs scripts in the package's folder, and tells where it was called from.
  const path = resolve(process.env.INIT_CWD ?? '', source);
  return follow ? followFile$(path, { charset }) : FileChannel.open$(path, { charset });
}

async function main(): Promise<void> {
  const options = {
    charset: { type: 'string' },
    follow: { type: 'boolean', default: false },
    help: { type: 'boolean' },
  } as const;
  const { values, positionals } = parseArgs({ allowPositionals: true, options });
  if (values.help) return console.log(USAGE);
  if (positionals.length > 1 || (values.follow && positionals.length === 0)) throw new Error(USAGE);
  if (positionals.length === 0) return tour();
  const input$ = open$(positionals[0], values.follow, await charsetOf(values.charset));

  // A pager may take nothing for a long time, and that is no reason to give up on the last lines.
  const output = streamChannel(process.stdout, { closeTimeout: 0 });
  try {
    await lastValueFrom(withChannel(input$, (input) => output.writeLines$(input.lines$())));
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
