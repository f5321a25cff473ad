import { Channels } from 'rx-channels';
import { all, bytes, errorOf, hex } from '../support/values.js';

const PlatformDecoder = TextDecoder;

/** Like Safari's, which throws for good after 2 GiB. */
class WearingDecoder extends PlatformDecoder {
  #decoded = 0;

  override decode(input: Uint8Array) {
    if ((this.#decoded += input.length) > 100) throw new RangeError('Bad data');
    return super.decode(input);
  }
}

beforeAll(() => Object.assign(globalThis, { TextDecoder: WearingDecoder }));
afterAll(() => Object.assign(globalThis, { TextDecoder: PlatformDecoder }));

describe('with a TextDecoder that wears out', () => {
  it.each(['report', 'replace'] as const)('goes on decoding, with onMalformed %s', async (onMalformed) => {
    for (let i = 0; i < 100; i++) {
      expect(await all(Channels.newChannel(bytes('naïve\n'), { onMalformed }).lines$())).toEqual(['naïve']);
    }
  });

  it('still reports malformed text', async () => {
    const error = await errorOf(Channels.newChannel(hex('61 e9 0a')).lines$());
    expect(error).toMatchObject({ name: 'MalformedInputException', offset: 1 });
  });
});
