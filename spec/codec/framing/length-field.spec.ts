import { lengthField } from 'rx-channels';
import { bytes, hex, one } from '../../support/values.js';
import {
  channelOf,
  cutOff,
  decoded,
  decodedMessages,
  encoded,
  expectDecoding,
  expectRefusal,
  tooLong,
} from '../feed.js';

const frame = (head: string, body: string) => ({ head: hex(head), body: hex(body) });
const postgres = lengthField({ offset: 1, size: 4, adjust: -4 });
const mqtt = lengthField({ offset: 1, size: 'varint' });

describe('lengthField', () => {
  it.each([
    [{ offset: 1, size: 4, adjust: -4 }, '5a0000000549', frame('5a', '49')],
    [{ offset: 1, size: 4, adjust: -4 }, '5800000004', frame('58', '')],
    [{ size: 1 }, '02aabb', frame('', 'aabb')],
    [{ offset: 4, size: 2 }, '000100000002aabb', frame('00010000', 'aabb')],
    [{ size: 3, littleEndian: true, adjust: 1 }, '01000007aa', frame('', '07aa')],
    [{ size: 8 }, '0000000000000001aa', frame('', 'aa')],
    [{ offset: 1, size: 'varint' }, 'c000', frame('c0', '')],
    [{ size: 'varint' }, `8001${'aa'.repeat(128)}`, frame('', 'aa'.repeat(128))],
  ] as const)('reads and writes with %j', async (options, wire, value) => {
    await expectDecoding(lengthField(options), hex(wire + wire), [value, value]);
    expect(await encoded(lengthField(options), [value])).toEqual(hex(wire));
  });

  it.each([
    [127, '7f'],
    [128, '8001'],
    [16_383, 'ff7f'],
    [16_384, '808001'],
  ])("has MQTT's field for a body of %i bytes", async (size, field) => {
    const body = '07'.repeat(size);
    expect(await decoded(mqtt, [hex(`30${field}${body}`)])).toEqual([frame('30', body)]);
    expect(await encoded(mqtt, [frame('30', body)])).toEqual(hex(`30${field}${body}`));
  });

  it('skips a frame over the limit, and reports one that is cut off', () =>
    expectDecoding(lengthField({ offset: 1, size: 'varint', maxLength: 2 }), hex('0103aabbcc0202aabb0302aa'), [
      tooLong(0),
      frame('02', 'aabb'),
      cutOff(9),
    ]));

  it.each([
    [postgres, '5a00000003', 'The frame at offset 0 has a length of -1, from a field of 3.'],
    [mqtt, `30${'80'.repeat(10)}`, 'has a varint of more than 10 bytes'],
  ])('consumes nothing of a field that is no length (%#)', async (codec, wire, message) => {
    const channel = channelOf([hex(wire)]);
    await expect(one(channel.framed(codec).read$())).rejects.toThrow(message);
    expect(await one(channel.read$())).toEqual(hex(wire));
  });

  it('goes on with the next message after such a field', async () =>
    expect(await decodedMessages(postgres, [hex('5a00000003'), hex('5800000004')])).toEqual([
      { fault: 'IOException' },
      frame('58', ''),
    ]));

  it('refuses a frame that it cannot announce', async () => {
    await expectRefusal(postgres, { body: hex('aa') }, /head must have 1 bytes/);
    await expectRefusal(postgres, bytes('a') as never, /body must be a Uint8Array/);
    await expectRefusal(lengthField({ size: 1, adjust: -1 }), { body: new Uint8Array(255) }, /cannot announce 255/);
    await expectRefusal(lengthField({ size: 1, adjust: 2 }), { body: hex('aa') }, /at least 2 bytes/);
  });

  it.each([
    [undefined, 'size must be one of'],
    [{ size: 5 }, 'size must be one of'],
    [{ size: 1, offset: -1 }, 'offset must be'],
    [{ size: 1, adjust: 0.5 }, 'adjust must be'],
  ])('refuses the options %j', (options, message) => expect(() => lengthField(options as never)).toThrow(message));
});
