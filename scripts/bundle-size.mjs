// Reports what a page pays for fetchChannel$ and lines$: minified, gzipped, without RxJS. It needs a build.
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

const PROGRAM = `
  import { fetchChannel$ } from 'rx-channels/web';
  fetchChannel$('/log').subscribe((channel) => channel.lines$().subscribe(console.log));
`;

const { outputFiles, metafile } = await build({
  stdin: { contents: PROGRAM, resolveDir: process.cwd() },
  // With the project's own tsconfig, the name would lead to the source and not to what is published.
  tsconfigRaw: {},
  external: ['rxjs'],
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  metafile: true,
  write: false,
});

const kB = (bytes) => `${(bytes / 1000).toFixed(2)} kB`;
const [{ contents }] = outputFiles;
const gzipped = gzipSync(contents, { level: 9 }).length;
const shares = Object.entries(Object.values(metafile.outputs)[0].inputs)
  .map(([file, { bytesInOutput }]) => ({ file, size: bytesInOutput }))
  .sort((a, b) => b.size - a.size);

console.log(`fetchChannel$ and lines$: ${kB(gzipped)} gzipped, ${kB(contents.length)} minified. The largest parts:`);
for (const { file, size } of shares.slice(0, 15)) console.log(`${kB(size).padStart(10)}  ${file}`);

// The ceiling keeps the bundle from growing unnoticed.
const CEILING = 27_000;
console.log(`The ceiling is ${kB(CEILING)}.`);
if (gzipped >= CEILING) process.exitCode = 1;
