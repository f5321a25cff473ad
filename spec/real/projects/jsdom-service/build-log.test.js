/* eslint-disable @typescript-eslint/no-require-imports -- With no transform, Jest loads only CommonJS. */
/* global expect, test */
const { Channels, MalformedInputException } = require('rx-channels');
const { testChannel } = require('rx-channels/testing');
const { lastValueFrom, NEVER, of } = require('rxjs');
const { TestScheduler } = require('rxjs/testing');
const { BuildLog } = require('./build-log.js');

const tailOf = (source) => lastValueFrom(new BuildLog(() => of(Channels.newChannel(source))).tail$(1));

test('the environment is bare jsdom', () => {
  expect(navigator.userAgent).toContain('jsdom');
  expect([typeof TextEncoder, typeof TextDecoder, typeof ReadableStream]).toEqual(Array(3).fill('undefined'));
});

test('it shows the end of a log', async () => {
  expect(await tailOf('one\r\ntwo €\nthree 🎉')).toEqual(['two €', 'three 🎉']);
});

test('it reads Buffers that split a character', async () => {
  expect(await tailOf([Buffer.from('e4b8', 'hex'), Buffer.from('ad0a', 'hex')])).toEqual(['中']);
});

test('it reports malformed bytes', async () => {
  await expect(tailOf(Uint8Array.of(0x61, 0xff, 0x0a))).rejects.toBeInstanceOf(MalformedInputException);
});

test('it asks a question in virtual time', () => {
  const scheduler = new TestScheduler((actual, expected) => expect(actual).toEqual(expected));
  scheduler.run(({ cold, expectObservable }) => {
    const onWrite = (text) => cold('30ms (a|)', { a: `you said ${text}` });
    const service = new BuildLog(() => of(testChannel(scheduler, NEVER, { onWrite })));
    expectObservable(service.ask$(1, 'état?')).toBe('30ms (a|)', { a: 'you said état?' });
  });
});
