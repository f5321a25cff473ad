// Appends the lines of app.log to the file "shipped", and stores its place after each batch. It stops at the line "end".
// It prints how many renamed files are still being written, as far as its stored place knows.
import { appendFileSync, existsSync, readFileSync, renameSync, truncateSync, writeFileSync } from 'node:fs';
import { lastValueFrom } from 'rxjs';
import { followFile$ } from 'rx-channels/node';

const from = existsSync('place.json') ? JSON.parse(readFileSync('place.json', 'utf8')) : 'start';
const onGap = (reason) => appendFileSync('gaps', `${reason}\n`);
const rotationGrace = Number(process.argv[2]);
const log = await lastValueFrom(followFile$('app.log', { from, rotated: true, onGap, rotationGrace }));

// A kill may have cut the last write short.
truncateSync('shipped', readFileSync('shipped').lastIndexOf('\n') + 1);

for await (const lines of log.lines$().batches()) {
  appendFileSync('shipped', `${lines.join('\n')}\n`);
  const place = log.checkpoint();
  writeFileSync('place.json.new', JSON.stringify(place));
  renameSync('place.json.new', 'place.json');
  console.log(place.oldFiles?.filter((old) => old.lateWrites).length ?? 0);
  if (lines.includes('end')) break;
}
await log.close();
