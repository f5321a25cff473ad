import { once } from 'node:events';
import { createReadStream, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { createGunzip, gzipSync } from 'node:zlib';
import { pullMap, withChannel } from 'rx-channels';
import { FileChannel, gunzip } from 'rx-channels/node';
import { bufferCount, filter, lastValueFrom, map, noop, of, repeat, takeWhile } from 'rxjs';
import split2 from 'split2';
import { fileLines$, lineCursor, oneShots } from '../bare.mjs';
import { fileOf, logFile, logLine, MB, scratchPath, Tally } from '../inputs.mjs';

const readline = (path, encoding) => createInterface({ input: createReadStream(path, encoding), crlfDelay: Infinity });

/** Makes a side of a row from a function that calls `add` with each line of the file. */
const tallying = (read) => async (path) => {
  const tally = new Tally();
  await read(path, tally.add);
  return tally;
};

const ours = tallying((path, add) => withChannel(FileChannel.open$(path), (file) => file.lines$()).forEach(add));
const lineEvents = tallying((path, add) => once(readline(path).on('line', add), 'close'));
const lineIterator = tallying(async (path, add) => {
  for await (const line of readline(path)) add(line);
});

const eachFile = (read) =>
  tallying(async (folder, add) => {
    for (const name of readdirSync(folder)) await read(join(folder, name), add);
  });

const isLine = (line) => line !== null;
const echo = async (line) => line;
const isWanted = (line) => line[25] !== 'D';
const withoutTime = (line) => line.slice(25);

const accentedLine = (i) => `${logLine(i)}${i % 100 ? '' : ' déjà vu'}\n`;
const CJK = '服务器已收到请求并开始处理订单数据同步任务完成后将结果写入缓存同时通知下游系统';
const INPUTS = {
  'ASCII log': logFile,
  '12-byte lines': () => fileOf('short', 100 * MB, (i) => `${String(i * 7919).padStart(11, '0')}\n`),
  CJK: () => fileOf('cjk', 100 * MB, (i) => `${i} ${CJK.slice(i % 17)}\n`),
  CRLF: () => fileOf('crlf', 100 * MB, (i) => `${logLine(i)}\r\n`),
  '1% accented': () => fileOf('accented', 100 * MB, accentedLine),
};

const byInput = Object.entries(INPUTS).map(([name, prepare]) => ({
  name: `\`lines$\` of 100 MB: ${name}`,
  peerName: "readline `'line'`",
  prepare,
  ours,
  peer: lineEvents,
  bare: tallying((path, add) => fileLines$(path).forEach(add)),
}));

export const summaries = [
  {
    name: 'Geometric mean of those five',
    rows: byInput,
    combine: (ratios) => ratios.reduce((product, ratio) => product * ratio) ** (1 / ratios.length),
    target: { 20: 3.5, 24: 2.8 },
  },
  {
    name: 'Worst of those five',
    rows: byInput,
    combine: (ratios) => Math.min(...ratios),
    target: { 20: 2.3, 24: 1.8 },
  },
];

function splitLines() {
  let rest = '';
  return new TransformStream({
    transform(text, controller) {
      const lines = (rest + text).split('\n');
      rest = lines.pop();
      for (const line of lines) controller.enqueue(line);
    },
  });
}

export default [
  ...byInput,
  {
    name: '`lines$` of 10 kB lines',
    peerName: "readline `'line'`",
    prepare: () => fileOf('long', 100 * MB, (i) => `${logLine(i).padEnd(10_000, ' and so on')}\n`),
    ours,
    peer: lineEvents,
  },
  ...Object.entries({ 'ISO-8859-1': 'latin1', 'UTF-16LE': 'utf16le' }).map(([charset, encoding]) => ({
    name: `\`lines$\` of the accented log in ${charset}`,
    peerName: "readline `'line'`",
    prepare: () => fileOf(encoding, 100 * MB, accentedLine, encoding),
    ours: tallying((path, add) =>
      withChannel(FileChannel.open$(path, { charset }), (file) => file.lines$()).forEach(add),
    ),
    peer: tallying((path, add) => once(readline(path, encoding).on('line', add), 'close')),
  })),
  {
    name: '`lines$` of the log, beside split2',
    peerName: 'split2',
    prepare: logFile,
    ours,
    peer: tallying((path, add) => once(createReadStream(path).pipe(split2()).on('data', add), 'end')),
  },
  {
    name: '`lines$` of the log, beside web streams',
    peerName: 'TextDecoderStream and a line transform',
    prepare: logFile,
    ours,
    peer: tallying(async (path, add) => {
      const text = Readable.toWeb(createReadStream(path)).pipeThrough(new TextDecoderStream());
      for await (const line of text.pipeThrough(splitLines())) add(line);
    }),
  },
  {
    name: '`for await` over `lines$`',
    peerName: "readline's iterator",
    target: { 20: 2, 24: 1.6 },
    prepare: logFile,
    ours: tallying(async (path, add) => {
      const file = await lastValueFrom(FileChannel.open$(path));
      for await (const line of file.lines$()) add(line);
      await file.close();
    }),
    peer: lineIterator,
    bare: tallying(async (path, add) => {
      const cursor = lineCursor(path);
      const next = () => {
        const value = cursor.next();
        if (value !== undefined) return Promise.resolve({ value, done: false });
        return cursor.refill().then((hasMore) => (hasMore ? next() : { done: true }));
      };
      for await (const line of { [Symbol.asyncIterator]: () => ({ next }) }) add(line);
    }),
  },
  {
    name: '`readLine$` with `repeat()`',
    peerName: "readline's iterator",
    target: { 20: 0.85, 24: 0.85 },
    prepare: logFile,
    ours: tallying((path, add) => {
      const read = (file) => file.readLine$().pipe(repeat(), takeWhile(isLine));
      return withChannel(FileChannel.open$(path), read).forEach(add);
    }),
    peer: lineIterator,
    bare: tallying((path, add) => {
      const cursor = lineCursor(path);
      let hasMore = true;
      const oneShot$ = oneShots(async () => (hasMore = await cursor.refill()));
      const line$ = oneShot$(() => (hasMore ? cursor.next() : null));
      return line$.pipe(repeat(), takeWhile(isLine)).forEach(add);
    }),
  },
  {
    name: '`await readLine()`',
    peerName: "readline's iterator",
    target: { 20: 0.45, 24: 0.45 },
    prepare: logFile,
    ours: tallying(async (path, add) => {
      const file = await lastValueFrom(FileChannel.open$(path));
      for (let line; (line = await file.readLine()) !== null;) add(line);
      await file.close();
    }),
    peer: lineIterator,
  },
  {
    name: '`pullMap` with an async function',
    peerName: "readline's iterator, with `await`",
    target: { 20: 1.7, 24: 1.7 },
    prepare: logFile,
    ours: tallying((path, add) =>
      withChannel(FileChannel.open$(path), (file) => file.lines$().pullMap(echo)).forEach(add),
    ),
    peer: tallying(async (path, add) => {
      for await (const line of readline(path)) add(await echo(line));
    }),
  },
  {
    name: '`pullMap` with a synchronous Observable',
    peerName: "readline's iterator",
    target: { 20: 1, 24: 0.8 },
    prepare: logFile,
    ours: tallying((path, add) =>
      withChannel(FileChannel.open$(path), (file) => file.lines$().pullMap((line) => of(line))).forEach(add),
    ),
    peer: lineIterator,
  },
  {
    name: '`filter`, `map`, `bufferCount(500)` and the operator `pullMap`',
    peerName: "the same loop over readline's iterator",
    target: { 20: 1.7, 24: 1.7 },
    prepare: logFile,
    ours: tallying((path, add) =>
      withChannel(FileChannel.open$(path), (file) => file.lines$())
        .pipe(
          filter(isWanted),
          map(withoutTime),
          bufferCount(500),
          pullMap(async (rows) => rows.forEach(add)),
        )
        .forEach(noop),
    ),
    peer: tallying(async (path, add) => {
      const insert = async (rows) => rows.forEach(add);
      let rows = [];
      for await (const line of readline(path)) {
        if (!isWanted(line) || rows.push(withoutTime(line)) < 500) continue;
        await insert(rows);
        rows = [];
      }
      await insert(rows);
    }),
  },
  {
    name: '10,000 small files',
    peerName: "readline `'line'`",
    target: { 20: 0.4, 24: 0.55 },
    prepare() {
      const folder = scratchPath('small');
      mkdirSync(folder);
      for (let i = 0; i < 10_000; i++) writeFileSync(join(folder, `${i}`), `${logLine(i)}\n`.repeat(10));
      return folder;
    },
    ours: eachFile((path, add) => withChannel(FileChannel.open$(path), (file) => file.lines$()).forEach(add)),
    peer: eachFile((path, add) => once(readline(path).on('line', add), 'close')),
  },
  {
    name: 'Lines of a gzip file',
    peerName: 'zlib with readline',
    target: { 20: 1.5, 24: 1.5 },
    prepare() {
      const path = scratchPath('log.gz');
      writeFileSync(path, gzipSync(readFileSync(logFile())));
      return path;
    },
    ours: tallying((path, add) => withChannel(FileChannel.open$(path), (file) => gunzip(file).lines$()).forEach(add)),
    peer: tallying((path, add) => {
      const input = createReadStream(path).pipe(createGunzip());
      return once(createInterface({ input, crlfDelay: Infinity }).on('line', add), 'close');
    }),
  },
];
