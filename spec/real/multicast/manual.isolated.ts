import type { DatagramChannel } from 'rx-channels/node';
import { exported } from '../../support/exported.js';
import { owned } from '../../support/resources.js';
import { one, text } from '../../support/values.js';
import { NETWORKS } from './network.js';

const [{ via }] = NETWORKS;

it("hears a group with the manual's example", async () => {
  type Listen = (networkInterface: string) => Promise<DatagramChannel>;
  type Announce = (price: string, networkInterface: string) => Promise<void>;
  const listener = owned(await exported<Listen>('docs/node/datagrams.md', 'listen')(via));
  await exported<Announce>('docs/node/datagrams.md', 'announce')('42', via);
  expect(text((await one(listener.receive$({ timeout: 5000 }))).data)).toBe('42');
});
