// Runs one part of the soak three times, and checks that the later runs leave no more behind than the first.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { simulateConnections } from '../simulation/connection-schedule.js';
import { simulateMany } from '../simulation/simulate.js';
import { tenTimes } from './growth.js';
import * as troubles from './troubles.js';

const ROUNDS = 3;
const HEAP_SLACK = 2_000_000;

const seeded =
  (simulate: typeof simulateMany) =>
  async ([first, count]: string[], round: number) => {
    // Most of a schedule's time would go into stack traces.
    Error.stackTraceLimit = 0;
    const [from, to] = [round, round + 1].map((part) => Number(first) + Math.floor((part * Number(count)) / ROUNDS));
    await simulate(from, to - from);
    return `seeds ${first} to ${to - 1}`;
  };

async function leftBehind() {
  for (let i = 0; i < 3; i++) await setImmediate();
  globalThis.gc!();
  const handles = { descriptors: readdirSync('/proc/self/fd').length, resources: process.getActiveResourcesInfo() };
  return { handles, heap: process.memoryUsage().heapUsed };
}

async function main() {
  const [name, ...args] = process.argv.slice(2);
  const parts: Record<string, (args: string[], round: number) => Promise<string>> = {
    schedules: seeded(simulateMany),
    connections: seeded(simulateConnections),
    tenTimes,
    ...troubles,
  };
  let summary = await parts[name](args, 0);
  const first = await leftBehind();
  for (let round = 1; round < ROUNDS; round++) summary = await parts[name](args, round);
  const last = await leftBehind();

  assert.deepEqual(last.handles, first.handles);
  assert.ok(last.heap - first.heap < HEAP_SLACK, `The heap grew from ${first.heap} to ${last.heap} bytes.`);
  console.log(`ok ${name}: ${summary}; heap ${(first.heap / 1e6).toFixed(1)} to ${(last.heap / 1e6).toFixed(1)} MB`);
}

// A part that hangs ends by running out of things to wait for, and must not pass.
process.exitCode = 1;
void main().then(() => (process.exitCode = 0));
