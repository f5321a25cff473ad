import { setTimeout } from 'node:timers/promises';

/** In milliseconds. */
const TICK = 20;
const HEARTBEAT_INTERVAL = 1000;
const MAX_LINES_AN_EVENT = 2000;
/** A reader that is further behind than this, or asks for lines from before the server started, misses some. */
const KEPT_LINES = 500_000;
const SERVER_START = Date.now();

/** Each is given a number that looks random. The commoner lines are listed more than once. */
const request = (n) => `INFO  gateway   GET /api/orders/${n % 90_000} 200 in ${3 + (n % 48)} ms`;
const cacheHit = (n) => `DEBUG cache     hit product:${n % 7000}, ${n % 300} s to live`;
const MESSAGES = [
  ...Array(5).fill(request),
  ...Array(3).fill(cacheHit),
  (n) => `INFO  gateway   POST /api/cart/${n % 4000}/items 201 in ${9 + (n % 70)} ms`,
  (n) => `INFO  payments  captured €${n % 240}.${10 + (n % 90)} for order ${n % 90_000}`,
  (n) => `INFO  search    "${['café crème', 'wool socks', '<b>sale</b>'][n % 3]}" matched ${n % 400} products`,
  (n) => `INFO  shipping  parcel ${n.toString(16)} left for ${['Zürich', 'São Paulo', 'Kraków'][n % 3]}`,
  (n) => `DEBUG database  pool has ${n % 20} of 20 connections in use`,
  (n) => `WARN  database  slow query on order_items took ${500 + (n % 1900)} ms`,
  (n) => `WARN  gateway   client ${n % 500} is at ${80 + (n % 20)}% of its rate limit`,
  (n) => `ERROR payments  card issuer timed out for order ${n % 90_000}, attempt ${1 + (n % 3)} of 3`,
];

/** A number that looks random, and is the same each time that a line is asked for. */
function scramble(number) {
  const mixed = Math.imul(number ^ (number >>> 15), 0x2c1b3c6d);
  return Math.imul(mixed ^ (mixed >>> 13), 0x297a2d39) >>> 4;
}

/**
 * The endless log of a made-up shop, at `rate` lines a second, as server-sent events. An event's ID is `START:NUMBER`:
 * the time at which this log began, and the number of the event's last line. It goes on after `lastId`, if there is one.
 */
export async function* sampleLog(rate, lastId = '') {
  const resumed = /^(\d{13}):(\d{1,15})$/.exec(lastId);
  const start = resumed ? Number(resumed[1]) : Date.now();
  const writtenBy = (time) => 1 + Math.floor(((time - start) * rate) / 1000);
  let sent = resumed ? Math.max(Number(resumed[2]), writtenBy(SERVER_START)) : 0;

  for (let lastEvent = 0; ;) {
    const written = writtenBy(Date.now());
    if (written - sent > KEPT_LINES) sent = written - KEPT_LINES / 2;
    const time = new Date(start + (sent * 1000) / rate).toISOString().slice(11, 23);
    const lines = [];
    while (sent < written && lines.length < MAX_LINES_AN_EVENT) {
      const number = scramble(++sent);
      lines.push(`${time} ${MESSAGES[number % MESSAGES.length](scramble(number))} seq=${sent}`);
    }
    if (lines.length > 0 || Date.now() - lastEvent >= HEARTBEAT_INTERVAL) {
      yield lines.length > 0 ? { id: `${start}:${sent}`, data: lines.join('\n') } : { comment: 'heartbeat' };
      lastEvent = Date.now();
    }
    if (sent >= written) await setTimeout(TICK);
  }
}
