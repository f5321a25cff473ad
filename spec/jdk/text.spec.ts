import { Channels } from 'rx-channels';
import { charsetForName } from 'rx-channels/charsets';
import { manualChannel } from '../support/manual-transport.js';
import { all, errorOf, one } from '../support/values.js';
import { fromHex, seededRecordings, toHex } from './seeded-recordings.js';

interface TextRecord {
  id: number;
  kind: 'lines' | 'malformed' | 'encode';
  charset: string;
  hex: string;
  lines: string[];
  offset: number;
  throws?: string;
  units: number[];
  index: number;
}

function recordsOf(kind: TextRecord['kind']) {
  const records = seededRecordings<TextRecord>('text').filter((record) => record.kind === kind);
  expect(records.length).toBeGreaterThan(0);
  return records;
}

/** Java keeps a byte order mark at the very start as a character. A channel skips it, on purpose. */
function withoutMark({ lines, hex, charset }: TextRecord) {
  if (!lines[0]?.startsWith('\ufeff')) return lines;
  const isOnlyMark = hex.length === (charset === 'UTF-8' ? 6 : 4);
  return isOnlyMark ? [] : [lines[0].slice(1), ...lines.slice(1)];
}

describe.each([
  ['whole', (bytes: Uint8Array) => [bytes]],
  ['a byte at a time', (bytes: Uint8Array) => Array.from(bytes, (byte) => Uint8Array.of(byte))],
])('text against a JDK, read %s', (_, cut) => {
  const open = ({ hex, charset }: TextRecord) =>
    Channels.newChannel(cut(fromHex(hex)), { charset: charsetForName(charset) });

  it('gives the same lines', async () => {
    for (const record of recordsOf('lines')) {
      const { id } = record;
      expect({ id, lines: await all(open(record).lines$()) }).toEqual({ id, lines: withoutMark(record) });
    }
  });

  it('gives the same lines before a fault, and finds it at the same offset', async () => {
    for (const record of recordsOf('malformed')) {
      const lines: string[] = [];
      const error = await errorOf(
        open(record)
          .lines$()
          .forEach((line) => lines.push(line)),
      );
      expect({ ...record, lines, throws: error.name, offset: error.offset }).toEqual({
        ...record,
        lines: withoutMark(record),
      });
    }
  });
});

describe('text against a JDK, written', () => {
  it('gives the same bytes, or the same fault at the same index and no bytes', async () => {
    for (const { id, charset, units, hex = '', throws, index } of recordsOf('encode')) {
      const { channel, transport } = manualChannel({ charset: charsetForName(charset) });
      transport.takesAtOnce = true;
      const write$ = channel.write$(String.fromCharCode(...units));
      const outcome = throws ? await errorOf(write$).then(({ name, offset }) => ({ name, offset })) : await one(write$);
      await channel.close();
      expect({ id, outcome, hex: toHex(Buffer.concat(transport.writes)) }).toEqual({
        id,
        outcome: throws ? { name: throws, offset: index } : hex.length / 2,
        hex,
      });
    }
  });
});
