import { appendFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { numbered, type Open, type Row } from './viewer-page.js';

const expectOwnNumbers = (rows: Row[]) => {
  expect(rows.length).toBeGreaterThan(10);
  expect(rows).toEqual(rows.map((_, index) => rows[0].number + index).map((n) => ({ number: n, text: `line ${n}` })));
};
const including = (text: string) => (rows: Row[]) => expect(rows.map((row) => row.text)).toContain(text);
const endingWith = (text: string) => (rows: Row[]) => expect(rows.at(-1)?.text).toBe(text);

export function fileTests(open: Open) {
  it('reaches any of more lines than an element has room for, and keeps none of them', async () => {
    const viewer = await open();
    await viewer.open(numbered(2_000_000));
    expect(await viewer.textOf('#count')).toBe('2,000,000');
    expectOwnNumbers(await viewer.untilTop(1));
    await viewer.press('End');
    expectOwnNumbers(await viewer.untilRows(endingWith('line 2000000')));
    await viewer.goTo(1_234_567);
    const [top] = await viewer.untilRows(including('line 1234567'));
    expect(await viewer.textOf('.marked')).toBe('line 1234567');

    // The wheel moves by its own distance, here 40 rows, and goes on past the rows that had elements.
    for (let turns = 1; turns <= 4; turns++) {
      await viewer.wheel(40 * 22);
      expectOwnNumbers(await viewer.untilTop(top.number + 40 * turns));
      await viewer.page.locator(`[data-line="${top.number + 40 * turns + 65}"]`).waitFor();
    }
    await viewer.page.getByRole('slider').click();
    expectOwnNumbers(await viewer.untilRows(([row]) => expect(Math.abs(row.number - 1e6)).toBeLessThan(10_000)));
    await viewer.press('Home');
    await viewer.untilTop(1);

    await viewer.search('line');
    await viewer.untilText('#matches', '1 of 2,000,000');
    // Keeping the lines, or the matches, would take over 100.
    expect(await viewer.heap()).toBeLessThan(40);
  });

  it('counts all the matches, steps through them among their neighbours, and stays in place when cleared', async () => {
    const viewer = await open();
    await viewer.open(numbered(200_000));
    await viewer.search('LINE 3');
    await viewer.untilText('#matches', '1 of 11,111');
    await viewer.page.keyboard.press('Enter');
    await viewer.untilText('.marked', 'line 30');
    await viewer.click('Previous match');
    await viewer.untilText('.marked', 'line 3');
    await viewer.click('Previous match');
    await viewer.untilText('#matches', '11,111 of 11,111');
    const rows = await viewer.untilRows(including('line 40000'));
    expectOwnNumbers(rows);
    expect(await viewer.textOf('.marked')).toBe('line 39999');

    await viewer.click('Filter');
    await viewer.untilRows(endingWith('line 39999'));
    await viewer.press('Home');
    await viewer.untilRows((rows) => expect(rows.slice(0, 3).map((row) => row.number)).toEqual([3, 30, 31]));
    await viewer.page.locator('[data-line="300"] .number').click();
    const around = await viewer.untilRows(including('line 299'));
    await viewer.search('');
    await viewer.untilText('.match', '');
    await viewer.frames(3);
    expect(await viewer.rows()).toEqual(around);
  });

  it('reads gzip, and shows what comes before a cut in it', async () => {
    const viewer = await open();
    const packed = gzipSync(numbered(100_000));
    await viewer.open(packed, 'app.log.gz');
    await viewer.search('line 87654');
    await viewer.untilText('#matches', '1 of 1');
    expectOwnNumbers(await viewer.untilRows(including('line 87654')));

    await viewer.open(packed.subarray(0, -4), 'cut.log.gz');
    await viewer.untilText('[role=alert]', /gzip/);
    await viewer.press('End');
    await viewer.untilRows(endingWith('line 100000'));
  });

  it('tells the reader how to see the rest of gzip files that were joined', async () => {
    const viewer = await open();
    await viewer.open(Buffer.concat([gzipSync('monday\n'), gzipSync('tuesday\n')]), 'week.gz');
    await viewer.untilTexts(['monday']);
    await viewer.untilText(
      '[role=alert]',
      'A browser can read only the first gzip part of week.gz. Unpack the file to see the rest.',
    );
  });

  it('ends lines at CR in a file that has no LF, but not in one that starts with a long progress bar', async () => {
    const viewer = await open();
    const text = numbered(60_000).replaceAll('\n', '\r');
    for (const [name, content] of Object.entries({ plain: text, gz: gzipSync(text) })) {
      await viewer.open(content, name);
      expect(await viewer.textOf('#count')).toBe('60,000');
      await viewer.press('End');
      expectOwnNumbers(await viewer.untilRows(endingWith('line 60000')));
    }
    await viewer.open(`${text}fetched\ndone\n`, 'bar');
    await viewer.untilTexts(['fetched', 'done']);
  });

  it('shows the line after the zeros that are left when a log is truncated under its writer', async () => {
    const viewer = await open();
    await viewer.open(`${'\0'.repeat(100_000)}first\nsecond\n`);
    await viewer.untilTexts(['first', 'second']);
  });

  it('guesses the encoding, says when it is unsure, and offers others', async () => {
    const viewer = await open();
    const utf16 = () => Buffer.from(numbered(60_000), 'utf16le');
    const marked = Buffer.concat([Buffer.of(0xff, 0xfe), utf16()]);
    for (const [name, bytes] of Object.entries({ le: utf16(), be: utf16().swap16(), marked, gz: gzipSync(utf16()) })) {
      await viewer.open(bytes, name);
      expectOwnNumbers(await viewer.untilTop(1));
      await viewer.press('End');
      expectOwnNumbers(await viewer.untilRows(endingWith('line 60000')));
      expect(await viewer.textOf('[role=alert]')).toBe('');
    }

    await viewer.open(Buffer.from('caf\xe9 \x805\r\n', 'latin1'), 'windows.log');
    await viewer.untilTexts(['café €5']);
    expect(await viewer.textOf('[role=alert]')).toMatch(/not UTF-8, and is shown as windows-1252/);
    await viewer.page.getByLabel('Encoding').selectOption('UTF-8');
    await viewer.untilText('[role=alert]', /Some of this file is not UTF-8 text/);

    await viewer.open(Buffer.of(0x93, 0xfa, 0x96, 0x7b, 0x0a), 'japanese.log');
    await viewer.page.getByLabel('Encoding').selectOption('Shift_JIS');
    await viewer.untilTexts(['日本']);
    expect(await viewer.textOf('[role=alert]')).toBe('');

    await viewer.open(Buffer.concat([Buffer.from('Zürich, Kraków\n'), Buffer.of(0xff)]), 'stray.log');
    await viewer.untilTexts(['Zürich, Kraków', '\ufffd']);
  });

  it("shows colours and a progress bar's last state, searches the visible text, and keeps markup as text", async () => {
    const viewer = await open();
    const markup = '<b>bold</b> <img alt="x"> &amp; {{ 1 + 1 }}';
    const lines = [
      '\x1b[1;31mtest\x1b[0m failed (3)',
      Array.from({ length: 101 }, (_, percent) => `\r\x1b[2Kfetching ${percent}%`).join('') + '\r\x1b[?25h',
      `\x1b[32m${markup}`,
      '\x1b]0;title\x07\x1b]8;;https://example.com/\x1b\\a link\x1b]8;;\x1b\\\x1b(B',
      markup,
    ];
    await viewer.open(lines.join('\r\n'), '<i>.log');
    await viewer.untilTexts(['test failed (3)', 'fetching 100%', markup, 'a link', markup]);
    expect(await viewer.page.locator('app-lines :is(b, img, a), i').count()).toBe(0);
    const looks = await viewer.page
      .locator('.text span')
      .evaluateAll((spans) =>
        spans.map((span) => getComputedStyle(span)).map((style) => [style.color, style.fontWeight]),
      );
    const [red, plain, , green] = looks;
    expect([red[1], plain[1], new Set([red[0], plain[0], green[0]]).size]).toEqual(['700', '400', 3]);

    await viewer.search('st failed (');
    await viewer.untilText('#matches', '1 of 1');
    expect(await viewer.page.locator('.match').allTextContents()).toEqual(['st', ' failed (']);
    for (const hidden of ['31m', 'fetching 50%', 'title']) {
      await viewer.search('link');
      await viewer.untilText('#matches', '1 of 1');
      await viewer.search(hidden);
      await viewer.untilText('#matches', '0 lines');
    }
  });

  it('shows a long line on request, notes one that is over the limit, and reads the rest of the file', async () => {
    const viewer = await open();
    const [long, huge] = [`${'a'.repeat(4994)}needle`, 'word '.repeat(400_000)];
    await viewer.open([long, huge, 'c'.repeat(9e6), numbered(50_000, (n) => `line ${n + 3}`)].join('\n'));
    const rows = await viewer.untilRows(including('line 4'));
    expect(rows.slice(0, 3).map((row) => row.text)).toEqual([
      long.slice(0, 2000),
      huge.slice(0, 2000),
      '[This line is longer than 4 MB, and is not shown.]',
    ]);
    await viewer.click(/Show all 2,000,000 characters/);
    await viewer.untilRows((rows) => expect(rows.some((row) => row.text === huge)).toBe(true));
    await viewer.click('Shorten this line');
    await viewer.press('End');
    expectOwnNumbers(await viewer.untilRows(endingWith('line 50003')));

    await viewer.search('needle');
    await viewer.untilRows(including(long));
    expect(await viewer.textOf('.marked .match')).toBe('needle');
  });

  it('keeps a selection on its line, however far that is scrolled', async () => {
    const viewer = await open();
    const selected = () => viewer.page.evaluate(() => getSelection()!.toString().trim());
    await viewer.open(numbered(200_000));
    await viewer.page.locator('[data-line="5"] .text').click({ clickCount: 3 });
    expect(await selected()).toBe('line 5');
    await viewer.wheel(3 * 22);
    await viewer.untilTop(4);
    expect(await selected()).toBe('line 5');
    await viewer.press('End');
    expectOwnNumbers(await viewer.untilRows(endingWith('line 200000')));
    expect(await selected()).toBe('line 5');
    await viewer.press('Home');
    expectOwnNumbers(await viewer.untilTop(1));
    expect(await selected()).toBe('line 5');

    // A selection across lines that were jumped over says that it lacks them.
    await viewer.press('End');
    await viewer.page.locator('[data-line="199999"] .text').click({ modifiers: ['Shift'] });
    expect(await selected()).toMatch(/^line 5\n(line 6\n)?\[…\]\nline 199\d{3}\n/);

    await viewer.goTo(100_000);
    await viewer.page.locator('[data-line="100000"] .text').dblclick({ position: { x: 60, y: 10 } });
    await viewer.press('Home');
    await viewer.untilTop(1);
    await viewer.press('End');
    await viewer.untilRows(endingWith('line 200000'));
    expect(await selected()).toBe('100000');
  });

  it('keeps what is shown when the file changes on disk, and asks for it again', async () => {
    const viewer = await open();
    const path = await viewer.open(numbered(100_000));
    await viewer.goTo(60_000);
    const rows = await viewer.untilRows(including('line 60000'));
    appendFileSync(path, 'appended\n');
    await viewer.click('Filter');
    await viewer.search('appended');
    await viewer.untilText('[role=alert]', /app\.log has changed/);
    await viewer.untilRows((now) => expect(now.slice(0, 15)).toEqual(rows.slice(0, 15)));

    const [chooser] = await Promise.all([viewer.page.waitForEvent('filechooser'), viewer.click('Choose it again…')]);
    await chooser.setFiles(path);
    await viewer.untilTexts(['appended']);
    expect([await viewer.textOf('[role=alert]'), await viewer.focused()]).toEqual(['', 'Log']);
    await viewer.click('Filter');
    await viewer.untilRows(including('line 60000'));
  });
}
