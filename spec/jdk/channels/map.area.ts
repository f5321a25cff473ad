import { statSync } from 'node:fs';
import { MapMode, type MappedByteBuffer } from 'rx-channels/node';
import { one, text } from '../../support/values.js';
import { hello, sharedHello } from './file-fixtures.js';
import { data } from './fixtures.js';
import type { Area } from './replay.js';

const X = 'X'.charCodeAt(0);

function contentOf(map: MappedByteBuffer) {
  const copy = new Uint8Array(map.capacity());
  map.get(0, copy);
  return text(copy);
}

const putting = (mode: MapMode) =>
  hello(async (watch, f, fileContent) => {
    const map = await one(f.map$(mode, 1, 3));
    await watch.see({
      capacity: () => map.capacity(),
      put: () => map.put(0, X),
      mapContent: () => contentOf(map),
      fileContent,
    });
  });

const growing = (mode: MapMode) =>
  sharedHello((watch, open, path) => {
    const sizeAfter = (read: boolean, write: boolean) => async () => {
      await one((await open({ read, write })).map$(mode, 0, 8));
      return statSync(path).size;
    };
    return watch.see({
      '[READ]': sizeAfter(true, false),
      '[WRITE]': sizeAfter(false, true),
      '[READ, WRITE]': sizeAfter(true, true),
    });
  });

export const scenarios: Area['scenarios'] = {
  'map/read-only': putting(MapMode.READ_ONLY),
  'map/read-only-growth': growing(MapMode.READ_ONLY),
  'map/read-write': putting(MapMode.READ_WRITE),
  'map/read-write-growth': growing(MapMode.READ_WRITE),
  'map/private': putting(MapMode.PRIVATE),
  'map/private-growth': growing(MapMode.PRIVATE),
  'map/after-close': hello(async (watch, f, fileContent) => {
    const map = await one(f.map$(MapMode.READ_WRITE, 0, 5));
    await one(f.write$(data('J'), 0));
    await f.close();
    await watch.see({
      put: () => map.put(4, X),
      force: () => map.force(),
      mapContent: () => contentOf(map),
      fileContent,
    });
  }),
  'map/sizes': hello(
    async (watch, f) => {
      for (const size of [0, -1, 2 ** 31]) {
        await watch.see({ [size]: async () => (await one(f.map$(MapMode.READ_ONLY, 0, size))).capacity() });
      }
    },
    { read: true },
  ),
};
