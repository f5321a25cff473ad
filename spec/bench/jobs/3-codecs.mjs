import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { createParser } from 'eventsource-parser';
import frameStream from 'frame-stream';
import { lengthPrefixed, NEED_MORE, ndjson, pooled, sse, terminal, withChannel } from 'rx-channels';
import { FileChannel } from 'rx-channels/node';
import split2 from 'split2';
import { fileLines$ } from '../bare.mjs';
import { fileOf, logFile, MB, Tally } from '../inputs.mjs';

const WORDS = 'the quick stream of tokens arrives one small piece at a time'.split(' ');

const record = (i) => ({
  time: 1_700_000_000_000 + 137 * i,
  level: i % 7 ? 'info' : 'warn',
  path: `/api/v1/orders/${(i * 7919) % 100_000}`,
  status: 200,
  ms: i % 977,
});

/** A language model's answer as it streams, with a heartbeat now and then. */
const event = (i) =>
  `${i % 100 ? '' : ': ping\n\n'}event: delta\nid: ${i}\n` +
  `data: ${JSON.stringify({ index: i % 4, delta: { type: 'text', text: ` ${WORDS[i % WORDS.length]}` } })}\n\n`;

/** From 20 to 99 bytes behind their length, each as one character. */
const frame = (i) => {
  const length = 20 + ((i * 7) % 80);
  return `\0\0\0${String.fromCharCode(length)}${String(i).padStart(length, '.')}`;
};

/** `lengthPrefixed()` for such frames, as a user would write it. */
const ownFrames = {
  decoder: () => ({
    decode(input) {
      if (input.size < 4) return NEED_MORE;
      const length = input.peek(0) * 2 ** 24 + (input.peek(1) << 16) + (input.peek(2) << 8) + input.peek(3);
      if (input.size < 4 + length) return NEED_MORE;
      input.skip(4);
      return input.take(length);
    },
  }),
};

const valuesOf = (path, codec) => withChannel(FileChannel.open$(path), (file) => file.framed(codec).values$());

/** Makes a side of a row from a function that calls `add` with each value of the file. */
const tallying = (addTo, read) => async (path) => {
  const tally = new Tally();
  await read(path, (value) => addTo(value, tally));
  return tally;
};

const addRecord = ({ path }, tally) => tally.add(path);

function addEvent({ event, id, data }, tally) {
  tally.add(data);
  tally.checksum += event.length + id.length;
}

function addFrame(bytes, tally) {
  tally.count++;
  tally.checksum = (tally.checksum * 31 + bytes.length + bytes[bytes.length - 1]) & 0xffffff;
}

const framesRow = (name, codecOf, target) => ({
  name: `${name}, 50 MB of small frames`,
  peerName: 'frame-stream',
  target,
  prepare: () => fileOf('frames', 50 * MB, frame, 'latin1'),
  ours: tallying(addFrame, (path, add) => valuesOf(path, codecOf()).forEach(add)),
  peer: tallying(addFrame, (path, add) =>
    once(createReadStream(path).pipe(frameStream.decode()).on('data', add), 'end'),
  ),
});

export default [
  {
    name: '`ndjson()` of 100 MB',
    peerName: 'split2 with `JSON.parse`',
    target: { 20: 1.2, 24: 1.05 },
    prepare: () => fileOf('ndjson', 100 * MB, (i) => `${JSON.stringify(record(i))}\n`),
    ours: tallying(addRecord, (path, add) => valuesOf(path, ndjson()).forEach(add)),
    peer: tallying(addRecord, (path, add) =>
      once(createReadStream(path).pipe(split2(JSON.parse)).on('data', add), 'end'),
    ),
    bare: tallying(addRecord, (path, add) => fileLines$(path).forEach((line) => add(JSON.parse(line)))),
  },
  {
    name: '`sse()` of 100 MB',
    peerName: 'eventsource-parser',
    target: { 20: 1.15, 24: 1.15 },
    prepare: () => fileOf('sse', 100 * MB, event),
    ours: tallying(addEvent, (path, add) => valuesOf(path, sse()).forEach(add)),
    peer: tallying(addEvent, (path, add) => {
      const parser = createParser({ onEvent: add });
      return once(
        createReadStream(path, 'utf8').on('data', (text) => parser.feed(text)),
        'end',
      );
    }),
  },
  {
    name: '`terminal()` of 100 MB',
    peerName: "readline's `'line'`",
    target: { 20: 1.2, 24: 1.2 },
    prepare: () => logFile(),
    ours: tallying(
      ({ text }, tally) => tally.add(text),
      (path, add) => valuesOf(path, terminal()).forEach(add),
    ),
    peer: tallying(
      (line, tally) => tally.add(line),
      (path, add) =>
        once(createInterface({ input: createReadStream(path), crlfDelay: Infinity }).on('line', add), 'close'),
    ),
  },
  framesRow('`pooled(lengthPrefixed())`', () => pooled(lengthPrefixed()), { 20: 1.8, 24: 1.8 }),
  framesRow('`lengthPrefixed()` alone', lengthPrefixed),
  framesRow("A user's codec in `pooled()`", () => pooled(ownFrames)),
];
