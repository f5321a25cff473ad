import { existsSync, readFileSync } from 'node:fs';
import { FileChannel, type FileOptions } from 'rx-channels/node';
import { owned, tempPath } from '../../support/resources.js';
import { one } from '../../support/values.js';
import { RECORDED, type Watch } from './replay.js';

export const openHello = async (options: FileOptions, path = tempPath('hello')) =>
  owned(await one(FileChannel.open$(path, options)));

/** "Given a file of 'hello'". */
export const hello =
  (
    run: (watch: Watch, file: FileChannel, content: () => string) => Promise<void>,
    options: FileOptions = { read: true, write: true },
  ) =>
  async (watch: Watch) => {
    const path = tempPath('hello');
    await run(watch, await openHello(options, path), () => readFileSync(path, 'utf8'));
  };

/** "Given a file of 'hello'", which is opened several times. */
export const sharedHello =
  (run: (watch: Watch, open: (options?: FileOptions) => Promise<FileChannel>, path: string) => Promise<void>) =>
  (watch: Watch) => {
    const path = tempPath('hello');
    return run(watch, (options = { read: true, write: true }) => openHello(options, path), path);
  };

export const ABSENT_OPTIONS = {
  reason: 'SYNC and DELETE_ON_CLOSE are no options here: force$ and unlinking the path do their work.',
  names: ['[WRITE, SYNC]', '[READ, DELETE_ON_CLOSE]'],
};

const OPTIONS: Record<string, keyof FileOptions> = {
  READ: 'read',
  WRITE: 'write',
  APPEND: 'append',
  CREATE: 'create',
  CREATE_NEW: 'createNew',
  TRUNCATE_EXISTING: 'truncate',
};

/** Opens a fresh path with each set of options that the recording names. */
export const opening = (id: string, content: string | undefined) => async (watch: Watch) => {
  for (const name of Object.keys(RECORDED.get(id)!.outcome)) {
    if (ABSENT_OPTIONS.names.includes(name)) continue;
    const options = Object.fromEntries((name.match(/\w+/g) ?? []).map((option) => [OPTIONS[option], true]));
    const path = tempPath(content);
    const contentNow = () => (existsSync(path) ? readFileSync(path, 'utf8') : null);
    await watch.see({ [name]: () => openHello(options, path).then(contentNow) });
  }
};
