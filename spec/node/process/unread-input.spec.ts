import Module from 'node:module';
import { one } from '../../support/values.js';

/** Closes three children that have been written to, where `require('koffi')` does this. Gives the number of those calls. */
async function closeChildrenWith(koffi: () => unknown) {
  const createRequire = jest.spyOn(Module, 'createRequire').mockReturnValue(koffi as unknown as NodeJS.Require);
  try {
    jest.resetModules();
    const { spawnChannel$ } = await import('rx-channels/node');
    for (let i = 0; i < 3; i++) {
      const child = await one(spawnChannel$('cat'));
      await one(child.write$('a\n'));
      await child.close();
      expect(await one(child.exit$)).toEqual({ code: 0, signal: null });
    }
    return createRequire.mock.calls.length;
  } finally {
    createRequire.mockRestore();
  }
}

it('closing children searches the disk for a missing koffi only once', async () => {
  const searches = await closeChildrenWith(() => {
    throw new Error("Cannot find module 'koffi'");
  });
  expect(searches).toBe(1);
});

it('closing a child succeeds where a sandbox refuses to tell what is unread', async () => {
  const koffi = jest.requireActual<{ load(path: null): { func(prototype: string): unknown } }>('koffi');
  const ioctl = jest.fn(() => -1);
  const func = (prototype: string) => (prototype.includes('ioctl') ? ioctl : koffi.load(null).func(prototype));
  await closeChildrenWith(() => ({ load: () => ({ func }), errno: () => 25 }));
  expect(ioctl).toHaveBeenCalled();
});
