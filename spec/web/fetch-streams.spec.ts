import { ndjson } from 'rx-channels';
import { fetchLines$, fetchText$, fetchValues$ } from 'rx-channels/web';
import { all } from '../support/values.js';
import { httpServer } from './servers.js';

describe('fetchLines$, fetchText$ and fetchValues$', () => {
  it('read a response', async () => {
    const { url } = await httpServer(({ response }) => response.end('1\n"é"'));
    expect(await all(fetchLines$(url))).toEqual(['1', '"é"']);
    expect((await all(fetchText$(url))).join('')).toBe('1\n"é"');
    expect(await all(fetchValues$(ndjson(), url))).toEqual([1, 'é']);
  });
});
