import { once } from 'node:events';
import { serveAgain, serveEvents } from './servers.js';
import type { Open, Row, ViewerPage } from './viewer-page.js';

/** The server ends each line with its number, which must be the one that the viewer gives it. */
function expectOwnNumbers(rows: Row[]) {
  expect(rows.length).toBeGreaterThan(0);
  expect(rows.map((row) => Number(row.text.split('seq=')[1]))).toEqual(rows.map((row) => row.number));
}

function expectNoGap(rows: Row[]) {
  expectOwnNumbers(rows);
  expect(rows.at(-1)!.number - rows[0].number).toBe(rows.length - 1);
}

const lastLine = async (viewer: ViewerPage) => (await viewer.untilLine(1)).at(-1)!.number;

/** Returns the rows in sight, once it is sure that they stay. */
async function untilPaused(viewer: ViewerPage) {
  await viewer.untilState('Paused');
  await viewer.frames(3);
  const [rows, count] = [await viewer.rows(), await viewer.textOf('#count')];
  await viewer.frames(10);
  expect([await viewer.rows(), await viewer.textOf('#count')]).toEqual([rows, count]);
  return rows;
}

export function liveTests(open: Open) {
  it('only hides the lines that a filter does not match', async () => {
    const viewer = await open();
    await viewer.click('1,000 lines/s');
    await viewer.click('Filter');
    await viewer.search('error');
    const start = await lastLine(viewer);
    const errors = await viewer.untilLine(start + 1000);
    expect(new Set(errors.map((row) => row.text.split(' ')[1]))).toEqual(new Set(['ERROR']));
    await viewer.search('');
    await viewer.goTo(start + 500);
    await viewer.untilText('.marked', new RegExp(`seq=${start + 500}$`));
    expectNoGap(await viewer.rows());
  });

  it('scrolls back and pauses on ArrowUp, PageUp and the wheel, and goes on at End', async () => {
    const viewer = await open();
    await viewer.click('1,000 lines/s');
    await viewer.untilLine(300);
    for (const goBack of [() => viewer.press('ArrowUp'), () => viewer.press('PageUp'), () => viewer.wheel(-200)]) {
      await goBack();
      await viewer.untilState('Paused');
      const count = () => viewer.numberOf('#count');
      await viewer.until(
        async () => (await count()) - (await lastLine(viewer)),
        (below) => expect(below).toBeGreaterThan(0),
      );
      expectNoGap(await viewer.rows());
      await viewer.press('End');
      await viewer.untilState('Live');
      await viewer.untilLine((await count()) + 100);
    }
  });

  it('can reach the backlog of a pause', async () => {
    const viewer = await open();
    await viewer.click('1,000 lines/s');
    await viewer.untilLine(100);
    await viewer.click('Pause');
    const last = (await untilPaused(viewer)).at(-1)!.number;
    await viewer.click('Resume');
    await viewer.untilLine(last + 500);
    await viewer.goTo(last + 1);
    await viewer.untilText('.marked', new RegExp(`seq=${last + 1}$`));
    expectNoGap(await viewer.rows());
  });

  it('answers its controls at 100,000 lines a second, and says how many lines it has dropped', async () => {
    const viewer = await open();
    await viewer.click('100,000 lines/s');
    expectOwnNumbers(await viewer.untilLine(200_000));
    await viewer.click('Filter');
    await viewer.search('slow query');
    await viewer.untilRows((rows) => {
      expectOwnNumbers(rows);
      expect(rows.filter((row) => !row.text.includes('slow query'))).toEqual([]);
    });
    await viewer.search('');
    await viewer.untilLine(700_000);
    await viewer.click('Pause');
    const [top] = await untilPaused(viewer);
    await viewer.press('Home');
    const [first] = await viewer.untilRows(([row]) => expect(row.number).toBeLessThan(top.number));
    const received = await viewer.numberOf('#count');
    const missed = await viewer.numberOf('#missed');
    expect(received + missed - first.number + 1).toBeGreaterThanOrEqual(100_000);
    expect(await viewer.textOf('.rows > .note')).toBe(
      `The ${(first.number - 1).toLocaleString('en')} lines before these are no longer kept.`,
    );
    // Keeping every line would take over 130.
    expect(await viewer.heap()).toBeLessThan(80);
  });

  it('keeps its lines through an outage, reconnects by itself, and marks the gap', async () => {
    const { server, url } = await serveAgain();
    const viewer = await open({ url });
    await viewer.untilLine(3);
    server.kill();
    await Promise.all([once(server, 'exit'), viewer.untilState('Reconnecting')]);
    const before = (await viewer.rows()).at(-1)!;
    await serveAgain(new URL(url).port);
    await viewer.untilState('Live');
    await viewer.untilText('#missed', /\d/);
    expect(await viewer.textOf('[role=alert]')).toBe('');

    await viewer.goTo(before.number);
    await viewer.untilText('.marked', new RegExp(`seq=${before.number}$`));
    const rows = await viewer.rows();
    expectOwnNumbers(rows);
    const missed = rows.at(-1)!.number - rows[0].number + 1 - rows.length;
    expect(rows).toContainEqual(before);
    expect(await viewer.textOf('.note')).toMatch(new RegExp(`^${missed} lines? (is|are) missing here`));
  });

  it('marks where lines are missing, and where the log starts again', async () => {
    const url = await serveEvents(
      { id: 'a:2', lines: ['one', 'two'] },
      { id: 'a:1503', lines: ['later'] },
      { id: 'b:1', lines: ['afresh'] },
    );
    const viewer = await open({ url });
    const rows = await viewer.untilTexts(['one', 'two', 'later', 'afresh']);
    expect(rows.map((row) => row.number)).toEqual([1, 2, 1503, 1504]);
    expect(await viewer.textOf('.note')).toBe(
      '1,500 lines are missing here.|The log starts again here. Lines may be missing.',
    );
  });

  it('says that the connection is lost when the server freezes, and misses nothing once it thaws', async () => {
    const { server, url } = await serveAgain();
    const viewer = await open({ url });
    await viewer.untilLine(3);
    server.kill('SIGSTOP');
    await viewer.untilState('Reconnecting');
    expect(await viewer.textOf('[role=alert]')).toMatch(/^The connection is lost/);
    const last = await lastLine(viewer);
    server.kill('SIGCONT');
    await viewer.untilState('Live');
    expectNoGap(await viewer.untilLine(last + 1));
    expect(await viewer.textOf('#missed')).toBe('');
  });

  it('gets an answer from the server to a request for only the head of the stream', async () => {
    const { url } = await serveAgain();
    const { status, headers } = await fetch(`${url}log?rate=20`, { method: 'HEAD' });
    expect([status, headers.get('content-type')]).toEqual([200, 'text/event-stream']);
  });

  it('gets heartbeats from the server while there are no lines', async () => {
    const { url } = await serveAgain();
    let received = '';
    for await (const chunk of (await fetch(`${url}log?rate=0.001`)).body!.pipeThrough(new TextDecoderStream())) {
      if ((received += chunk).includes('heartbeat')) break;
    }
    expect(received).toMatch(/^id: \d+:1\ndata: .* seq=1\n\n: heartbeat\n/);
  });
}
