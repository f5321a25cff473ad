// Checks what a page pays for the library: minified, gzipped, without RxJS. It needs a build.
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

/** A ceiling keeps a bundle from growing unnoticed. */
const PROGRAMS = [
  {
    name: 'fetchLines$',
    ceiling: 11_000,
    source: `
      import { fetchLines$ } from 'rx-channels/web';
      fetchLines$('/log').subscribe(console.log);`,
  },
  {
    name: 'fetchValues$ with sse()',
    ceiling: 14_200,
    source: `
      import { sse } from 'rx-channels';
      import { fetchValues$ } from 'rx-channels/web';
      fetchValues$(sse(), '/events').subscribe(console.log);`,
  },
  {
    name: 'fetchChannel$ with lines$',
    ceiling: 32_300,
    source: `
      import { fetchChannel$ } from 'rx-channels/web';
      fetchChannel$('/log').subscribe((channel) => channel.lines$().subscribe(console.log));`,
  },
];

/** Exports that none of the programs imports. No part of their modules may be in a program's bundle. */
const UNUSED = [
  ...['calls', 'reconnecting', 'printTrace'],
  ...['contentLength', 'delimited', 'fixedLength', 'lengthField', 'lengthPrefixed', 'slip'],
];

/** The size of a program's bundle, and the modules that have a share in it, the largest first. */
async function bundle(source) {
  const { outputFiles, metafile } = await build({
    stdin: { contents: source, resolveDir: process.cwd() },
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
  const modules = Object.entries(Object.values(metafile.outputs)[0].inputs)
    .map(([file, { bytesInOutput }]) => ({ file, size: bytesInOutput }))
    .filter(({ file, size }) => size > 0 && file !== '<stdin>')
    .sort((a, b) => b.size - a.size);
  return { gzipped: gzipSync(outputFiles[0].contents, { level: 9 }).length, modules };
}

const kB = (bytes) => `${(bytes / 1000).toFixed(2)} kB`;

const defines = (modules, name) =>
  modules.some(({ file }) => new RegExp(`^export function ${name}\\(`, 'm').test(readFileSync(file, 'utf8')));

const faults = [];

// A name that cannot be found even where it is imported would pass the check for nothing.
const whole = await bundle(`export * from 'rx-channels';`);
for (const name of UNUSED) if (!defines(whole.modules, name)) faults.push(`No module of rx-channels defines ${name}.`);

for (const { name, ceiling, source } of PROGRAMS) {
  const { gzipped, modules } = await bundle(source);
  console.log(`${name}: ${kB(gzipped)}, with a ceiling of ${kB(ceiling)}. The largest parts, before gzip:`);
  for (const { file, size } of modules.slice(0, 8)) console.log(`${kB(size).padStart(10)}  ${file}`);
  if (gzipped > ceiling) faults.push(`${name} is ${kB(gzipped - ceiling)} over its ceiling.`);
  for (const unused of UNUSED) if (defines(modules, unused)) faults.push(`${name} carries ${unused}.`);
}

for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
