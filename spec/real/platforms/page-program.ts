// Runs the web jobs in a page, and posts the outcomes to its server.
import { fetchChannel$ } from 'rx-channels/web';
import { one, outcomesOf } from './jobs.js';
import { webJobs } from './web-jobs.js';

const url = location.href;

void outcomesOf({
  ...webJobs(url),
  async "fetch: a stream as the request's body"() {
    const init = { method: 'POST', body: new Blob(['a line\n']).stream(), duplex: 'half' };
    const echo = await one((await one(fetchChannel$(`${url}echo`, init))).readLine$());
    if (echo !== 'a line') throw new Error(`The server got ${echo}`);
  },
}).then((outcomes) => fetch('report', { method: 'POST', body: JSON.stringify(outcomes) }));
