// npm run bench [-- WORD...] [--rounds=N]: runs the rows whose names hold one of the words, or all, and prints a table.
// With --against=DIR it runs no peers, and compares this checkout's build with that of the checkout in DIR.
//
// Each file in jobs/ exports rows. A speed row is { name, peerName, target, prepare?, ours, peer, bare? }: each side
// gets what `prepare` returned and { startClock, stopClock } for leaving out a set-up, and returns { count, checksum }.
// A memory row has `unit` and `limit` instead of `target`; its sides return { figure }, and its peer is optional.
// A row that needs more than Node has `obstacle()`, which says what is missing.
import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual, parseArgs, promisify } from 'node:util';
import { ROOT, stageBuild } from './builds.mjs';
import { removeScratch, scratchPath } from './inputs.mjs';

const options = { rounds: { type: 'string' }, against: { type: 'string' } };
const { values, positionals: words } = parseArgs({ allowPositionals: true, options });
const ROUNDS = Number(values.rounds ?? 9);
const NODE = Number(process.versions.node.split('.')[0]) >= 24 ? 24 : 20;
const SAMPLE = fileURLToPath(new URL('sample.mjs', import.meta.url));

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
const print = (...cells) => console.log(`| ${cells.join(' | ')} |`);
const verdict = (isMet) => (isMet ? 'met' : '**missed**');

async function takeSample(script, file, row, side, input) {
  const { stdout } = await promisify(execFile)(process.execPath, ['--expose-gc', script, file, row.name, side, input]);
  return JSON.parse(stdout);
}

/** Each sample has a process of its own, and the sides take turns, so that all meet the same noise. */
async function samplesOf(file, row, rounds) {
  const input = JSON.stringify((await row.prepare?.()) ?? null);
  const samples = { ours: [], peer: [], bare: [] };
  for (let round = 0; round < rounds; round++) {
    for (const side of Object.keys(samples).filter((side) => row[side])) {
      samples[side].push(await takeSample(SAMPLE, file, row, side, input));
    }
  }
  return samples;
}

function printRatios(name, times, { ours, bare }, targets) {
  const target = targets?.[NODE];
  const show = (ratio) => (ratio ? `${ratio.toFixed(2)}×` : '');
  print(name, ...times, show(ours), target ? `${target}×, ${verdict(ours >= target)}` : '', show(bare));
}

function checkAgreement(row, sides, result) {
  const wrong = sides.flat().find((sample) => !isDeepStrictEqual(sample.result, result));
  if (wrong || !result.count) throw new Error(`${row.name}: ${JSON.stringify([wrong?.result, result])} do not agree.`);
}

async function measureSpeed(file, row) {
  const samples = await samplesOf(file, row, ROUNDS);
  const sides = Object.values(samples);
  checkAgreement(row, sides, samples.peer[0].result);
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

/** Runs the row's own side on both builds. They take turns, and also take turns to go first. */
async function compareBuilds(file, row, scripts) {
  const input = JSON.stringify((await row.prepare?.()) ?? null);
  const samples = { ours: [], other: [] };
  for (let round = 0; round < Math.min(row.rounds ?? ROUNDS, ROUNDS); round++) {
    for (const build of round % 2 === 0 ? ['ours', 'other'] : ['other', 'ours']) {
      try {
        samples[build].push(await takeSample(scripts[build], file, row, 'ours', input));
      } catch (error) {
        if (build === 'ours') throw error;
        const cause =
          /^\w*(Error|Exception)\b.*/m.exec(error.stderr)?.[0] ?? `it ended with ${error.signal ?? error.code}`;
        return print(row.name, `skipped: the other build cannot run it (${cause})`, '', '', '', '');
      }
    }
  }
  if (!row.unit) checkAgreement(row, [samples.ours, samples.other], samples.other[0].result);
  const [ours, other] = [samples.ours, samples.other].map((side) =>
    side.map(({ ms, result }) => (row.unit ? result.figure : ms)),
  );
  const show = (figures) => `${median(figures).toFixed(1)} ${row.unit ?? 'ms'}`;
  const spread = (figures) => `${Math.min(...figures).toFixed(1)} to ${Math.max(...figures).toFixed(1)}`;
  print(
    row.name,
    show(ours),
    show(other),
    `${(median(other) / median(ours)).toFixed(2)}×`,
    spread(ours),
    spread(other),
  );
}

/** Both builds are copied, so that neither is loaded in another way than the other. npm names the caller's folder in INIT_CWD. */
const stageBuilds = () => ({
  ours: stageBuild(ROOT, scratchPath('ours')),
  other: stageBuild(resolve(process.env.INIT_CWD ?? '.', values.against), scratchPath('other')),
});

console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}. Medians of ${ROUNDS}.\n`);
if (values.against) print('Job', 'This build', 'Other build', 'Other ÷ this', 'Spread of this', 'Spread of other');
else print('Job', 'rx-channels', 'Peer', 'Ratio', 'Target', 'Bare loop');
print(...Array(6).fill('---'));
try {
  const scripts = values.against && stageBuilds();
  for (const file of readdirSync(new URL('jobs', import.meta.url)).sort()) {
    const { default: rows, summaries = [] } = await import(`./jobs/${file}`);
    const ratios = new Map();
    for (const row of rows.filter(({ name }) => words.length === 0 || words.some((word) => name.includes(word)))) {
      const obstacle = await row.obstacle?.();
      if (obstacle) print(row.name, `skipped: ${obstacle}`, '', '', '', '');
      else if (scripts) await compareBuilds(file, row, scripts);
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
