// npm run bench [-- WORD...] [--rounds=N]: runs the rows whose names hold one of the words, or all, and prints a table.
//
// Each file in jobs/ exports rows. A speed row is { name, peerName, target, prepare?, ours, peer, bare? }: each side
// gets what `prepare` returned and { startClock, stopClock } for leaving out a set-up, and returns { count, checksum }.
// A memory row has `unit` and `limit` instead of `target`; its sides return { figure }, and its peer is optional.
// A row that needs more than Node has `obstacle()`, which says what is missing.
import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual, parseArgs, promisify } from 'node:util';
import { removeScratch } from './inputs.mjs';

const { values, positionals: words } = parseArgs({ allowPositionals: true, options: { rounds: { type: 'string' } } });
const ROUNDS = Number(values.rounds ?? 5);
const NODE = Number(process.versions.node.split('.')[0]) >= 24 ? 24 : 20;
const SAMPLE = fileURLToPath(new URL('sample.mjs', import.meta.url));

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
const print = (...cells) => console.log(`| ${cells.join(' | ')} |`);
const verdict = (isMet) => (isMet ? 'met' : '**missed**');

/** Each sample has a process of its own, and the sides take turns, so that all meet the same noise. */
async function samplesOf(file, row, rounds) {
  const input = JSON.stringify((await row.prepare?.()) ?? null);
  const samples = { ours: [], peer: [], bare: [] };
  for (let round = 0; round < rounds; round++) {
    for (const side of Object.keys(samples).filter((side) => row[side])) {
      const args = ['--expose-gc', SAMPLE, file, row.name, side, input];
      samples[side].push(JSON.parse((await promisify(execFile)(process.execPath, args)).stdout));
    }
  }
  return samples;
}

function printRatios(name, times, { ours, bare }, targets) {
  const target = targets?.[NODE];
  const show = (ratio) => (ratio ? `${ratio.toFixed(2)}×` : '');
  print(name, ...times, show(ours), target ? `${target}×, ${verdict(ours >= target)}` : '', show(bare));
}

async function measureSpeed(file, row) {
  const samples = await samplesOf(file, row, ROUNDS);
  const { result } = samples.peer[0];
  const sides = Object.values(samples);
  const wrong = sides.flat().find((sample) => !isDeepStrictEqual(sample.result, result));
  if (wrong || !result.count) throw new Error(`${row.name}: ${JSON.stringify([wrong?.result, result])} do not agree.`);
  const [ours, peer, bare] = sides.map((side) => median(side.map((sample) => sample.ms)));
  const ratios = { ours: peer / ours, bare: bare && peer / bare };
  printRatios(row.name, [`${ours.toFixed(0)} ms`, `${peer.toFixed(0)} ms, ${row.peerName}`], ratios, row.target);
  return ratios;
}

async function measureMemory(file, row) {
  const samples = await samplesOf(file, row, Math.min(row.rounds ?? ROUNDS, ROUNDS));
  const [ours, peer] = [samples.ours, samples.peer].map((side) => median(side.map(({ result }) => result.figure)));
  const show = (figure) => `${figure.toFixed(1)} ${row.unit}`;
  const comparison = row.peer ? [`${show(peer)}, ${row.peerName}`, `${(peer / ours).toFixed(2)}×`] : ['', ''];
  print(row.name, show(ours), ...comparison, `under ${row.limit} ${row.unit}, ${verdict(ours < row.limit)}`, '');
}

console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}. Medians of ${ROUNDS}.\n`);
print('Job', 'rx-channels', 'Peer', 'Ratio', 'Target', 'Bare loop');
print(...Array(6).fill('---'));
try {
  for (const file of readdirSync(new URL('jobs', import.meta.url)).sort()) {
    const { default: rows, summaries = [] } = await import(`./jobs/${file}`);
    const ratios = new Map();
    for (const row of rows.filter(({ name }) => words.length === 0 || words.some((word) => name.includes(word)))) {
      const obstacle = await row.obstacle?.();
      if (obstacle) print(row.name, `skipped: ${obstacle}`, '', '', '', '');
      else if (row.unit) await measureMemory(file, row);
      else ratios.set(row, await measureSpeed(file, row));
    }
    for (const { name, rows, combine, target } of summaries) {
      if (!rows.every((row) => ratios.has(row))) continue;
      const of = (side) => combine(rows.map((row) => ratios.get(row)[side]));
      printRatios(name, ['', ''], { ours: of('ours'), bare: of('bare') }, target);
    }
  }
} finally {
  removeScratch();
}
