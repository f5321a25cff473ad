import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createParser } from 'eventsource-parser';
import { ndjson, sse, withChannel } from 'rx-channels';
import { FileChannel } from 'rx-channels/node';
import split2 from 'split2';
import { fileLines$ } from '../bare.mjs';
import { fileOf, MB, Tally } from '../inputs.mjs';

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

export default [
  {
    name: '`ndjson()` of 100 MB',
    peerName: 'split2 with `JSON.parse`',
    target: { 20: 1.3, 24: 1.2 },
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
    target: { 20: 1.5, 24: 1.3 },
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
];
