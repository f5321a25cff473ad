// Runs one side of one row, and prints its time and its result.
const [file, name, side, input] = process.argv.slice(2);
const { default: rows } = await import(`./jobs/${file}`);
const row = rows.find((candidate) => candidate.name === name);

let start = performance.now();
let end;
const result = await row[side](JSON.parse(input), {
  startClock: () => (start = performance.now()),
  stopClock: () => (end = performance.now()),
});
process.stdout.write(JSON.stringify({ ms: (end ?? performance.now()) - start, result }), () => process.exit());
