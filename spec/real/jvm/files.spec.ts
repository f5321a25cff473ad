import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { FileChannel, MapMode, streamChannel } from 'rx-channels/node';
import { afterTest, owned, tempPath } from '../../support/resources.js';
import { one, turn } from '../../support/values.js';

/** A file that is open both here and in a JVM. */
async function sharedWithJvm() {
  const path = tempPath('');
  const jvm = spawn('java', [join(__dirname, 'files.java'), path], { stdio: ['pipe', 'pipe', 'inherit'] });
  const exit = once(jvm, 'close');
  afterTest(() => (jvm.kill(), exit));
  const answers = owned(streamChannel(jvm.stdout));
  const ask = (command: string) => (jvm.stdin.write(`${command}\n`), one(answers.readLine$()));
  return { jvm, ask, file: owned(await one(FileChannel.open$(path, { read: true, write: true }))) };
}

test("our locks keep out a JVM's, by region and by kind, until they are released or closed", async () => {
  const { file, ask } = await sharedWithJvm();
  const exclusive = await one(file.lock$(10, 10, false));
  await one(file.lock$(30, 10, true));
  const expected = {
    '19 1 true': false,
    '10 1 false': false,
    '20 10 false': true,
    '39 1 false': false,
    '30 5 true': true,
  };
  for (const [region, isFree] of Object.entries(expected)) {
    expect([region, await ask(`try ${region}`)]).toEqual([region, String(isFree)]);
  }
  exclusive.release();
  expect(await ask('try 10 10 false')).toBe('true');
  await file.close();
  expect(await ask('try 39 1 false')).toBe('true');
});

test("a JVM's locks keep out ours, until they are released or it dies", async () => {
  const { file, ask, jvm } = await sharedWithJvm();
  await ask('try 0 10 true');
  expect([file.tryLock(9, 1, false), file.tryLock()]).toEqual([null, null]);
  file.tryLock(0, 10, true)!.release();
  await ask('release');

  for (const letGo of [() => ask('release'), () => jvm.kill('SIGKILL')]) {
    expect(await ask('lock')).toBe('ok');
    const waiting = file.lock(2 ** 50, 1, true);
    await one(file.size$());
    expect(waiting.isDone()).toBe(false);
    await letGo();
    (await waiting).release();
  }
});

test("a JVM sees our mapped writes but not the private ones, and we see the JVM's", async () => {
  const { file, ask } = await sharedWithJvm();
  const map = (mode: MapMode) => one(file.map$(mode, 5000, 24));
  const [shared, copy, readOnly] = [await map('READ_WRITE'), await map('PRIVATE'), await map('READ_ONLY')];
  await ask('map 5024');
  shared.putLong(0, -1234567890123n);
  copy.putLong(8, 1n);
  expect([await ask('get 5000'), await ask('get 5008')]).toEqual(['-1234567890123', '0']);
  await ask('put 5016 42');
  expect([shared.getLong(16), readOnly.getLong(16)]).toEqual([42n, 42n]);
});

test('a mapped counter that both raise under the lock misses no step', async () => {
  const { file, ask } = await sharedWithJvm();
  const map = await one(file.map$(MapMode.READ_WRITE, 0, 8));
  await ask('map 8');
  const theirs = ask('count 20000');
  for (let i = 0; i < 2000; i++) {
    const lock = await file.lock();
    const count = map.getLong(0);
    await turn();
    map.putLong(0, count + 1n);
    lock.release();
  }
  await theirs;
  expect(map.getLong(0)).toBe(22_000n);
});
