import { setTimeout } from 'node:timers/promises';

const TICK = 20;
const MAX_LINES_A_CHUNK = 2000;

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

/** The endless log of a made-up shop, in chunks, at `rate` numbered lines a second. A reader that lags misses none. */
export async function* sampleLog(rate) {
  const start = Date.now();
  let seed = 1;
  const random = () => (seed = (seed * 48_271) % 2_147_483_647);
  for (let sent = 0; ;) {
    const due = Math.min(1 + Math.floor(((Date.now() - start) * rate) / 1000), sent + MAX_LINES_A_CHUNK);
    const time = new Date(start + (sent * 1000) / rate).toISOString().slice(11, 23);
    const isBehind = due - sent === MAX_LINES_A_CHUNK;
    let chunk = '';
    while (sent < due) chunk += `${time} ${MESSAGES[random() % MESSAGES.length](random())} seq=${++sent}\n`;
    if (chunk) yield chunk;
    if (!isBehind) await setTimeout(TICK);
  }
}
