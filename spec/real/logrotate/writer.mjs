// Appends numbered lines to a log all the time, and reopens it on SIGHUP, as a daemon does. For each number in its input
// it adds that many lines at once. After those, and when its input ends, it prints how many it has written.
import { closeSync, openSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setImmediate as turn } from 'node:timers/promises';

const path = process.argv[2];
let log = openSync(path, 'a');
let count = 0;

process.on('SIGHUP', () => {
  closeSync(log);
  log = openSync(path, 'a');
});
function write(lines) {
  for (let i = 0; i < lines; i++) writeSync(log, `line ${count++} of the log\n`);
}

const writing = setInterval(() => write(20), 1);
for await (const lines of createInterface({ input: process.stdin })) {
  // A signal that came with the request is handled first.
  await turn();
  write(Number(lines));
  console.log(count);
}
clearInterval(writing);
writeSync(log, 'end\n');
console.log(count);
