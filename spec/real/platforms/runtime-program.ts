// Runs every job, and prints the outcomes. It must then exit by itself.
import { outcomesOf, type Setting } from './jobs.js';
import { nodeJobs } from './node-jobs.js';
import { webJobs } from './web-jobs.js';

const setting: Setting = JSON.parse(process.argv[2]);
void outcomesOf({ ...nodeJobs(setting), ...webJobs(setting.url) }).then((outcomes) =>
  console.log(JSON.stringify(outcomes)),
);
