import type { ChildProcess } from 'node:child_process';
import type { Browser } from 'playwright-core';
import { launchChromium } from '../../support/chromium.js';
import { controlTests } from './controls.js';
import { fileTests } from './files.js';
import { liveTests } from './live.js';
import { start } from './servers.js';
import { type Open, openViewer } from './viewer-page.js';

let server: ChildProcess;
let browser: Browser;
let url: string;

// Installing and building take most of the time, so all the tests run from this one file.
beforeAll(async () => {
  ({ server, url } = await start('start.mjs'));
  browser = await launchChromium();
}, 600_000);

afterAll(async () => {
  await browser?.close();
  server?.kill();
});

const open: Open = (options) => openViewer(browser, options?.url ?? url, options?.device);

describe('the log viewer, with a file', () => fileTests(open));
describe('the log viewer, with a live stream', () => liveTests(open));
describe("the log viewer's controls", () => controlTests(open));
