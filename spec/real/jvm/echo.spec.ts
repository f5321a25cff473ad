import { join } from 'node:path';
import { type Command, example, expectEchoes } from '../../jdk/channels/echo.js';
import { scratchFolder } from '../../support/compile.js';

const folder = scratchFolder();
const java = (name: string): Command => ['java', join(__dirname, `${name}.java`)];

/** Nothing, and more than the kernel's buffers hold, so that Java's writes are partial. */
const LINE_COUNTS = [0, 600_000];

test("the example client talks to a JVM's server", () =>
  expectEchoes(java('EchoServer'), example('client', folder), LINE_COUNTS));

test("the example server talks to a JVM's client", () =>
  expectEchoes(example('server', folder), java('EchoClient'), LINE_COUNTS));
