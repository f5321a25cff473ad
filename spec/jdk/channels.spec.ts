import { readdirSync } from 'node:fs';
import { type Area, RECORDED, replay } from './channels/replay.js';

// Each channels/*.area.ts exports the members of an `Area`. Two files may share a scenario, each with its own names.
const areas = readdirSync(`${__dirname}/channels`)
  .filter((file) => file.endsWith('.area.ts'))
  .map((file) => [file.replace('.area.ts', ''), jest.requireActual<Area>(`./channels/${file}`)] as const);

describe.each(areas)("the JDK's recordings: %s", (_, area) => replay(area));

test('no scenario of an area that has a file is overlooked', () => {
  const known = areas.flatMap(([, { scenarios, meaningless, elsewhere }]) =>
    Object.keys({ ...scenarios, ...meaningless, ...elsewhere }),
  );
  const due = [...RECORDED.keys()].filter((id) => areas.some(([name]) => id.startsWith(`${name}/`)));
  expect(due.filter((id) => !known.includes(id))).toEqual([]);
});
