// Appends numbered lines to a log, and reopens it on SIGHUP, as a daemon does. When its input ends, it prints their count.
import { closeSync, openSync, writeSync } from 'node:fs';

const path = process.argv[2];
let log = openSync(path, 'a');
let count = 0;

process.on('SIGHUP', () => {
  closeSync(log);
  log = openSync(path, 'a');
});
const writing = setInterval(() => {
  for (let i = 0; i < 20; i++) writeSync(log, `line ${count++} of the log\n`);
}, 1);
process.stdin.resume().on('end', () => {
  clearInterval(writing);
  writeSync(log, 'end\n');
  console.log(count);
});
console.log('ready');
