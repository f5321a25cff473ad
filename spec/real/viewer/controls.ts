import { basename, dirname } from 'node:path';
import { tempPath } from '../../support/resources.js';
import { numbered, type Open, PHONE } from './viewer-page.js';

export function controlTests(open: Open) {
  it('is usable, shows progress, and does not say that nothing matches, while a file is being read', async () => {
    const viewer = await open();
    // A slow disk: once the first lines are shown, no read ends until the test lets it.
    const disk = await viewer.page.evaluateHandle(() => {
      const { arrayBuffer } = Blob.prototype;
      let release!: () => void;
      const released = new Promise<void>((resolve) => (release = resolve));
      let largeReads = 0;
      Blob.prototype.arrayBuffer = async function () {
        if (this.size > 1e6 && ++largeReads > 1) await released;
        return arrayBuffer.call(this);
      };
      return { release };
    });
    await viewer.choose(tempPath(`${numbered(300_000)}the needle\n`));
    await viewer.untilState('Indexing');
    await viewer.untilText('.facts', /[1-9]\d%/);
    await viewer.goTo(50_000);
    await viewer.untilText('.marked', 'line 50000');
    await viewer.click('Filter');
    await viewer.search('needle');
    await viewer.untilText('.empty', 'Searching…');
    expect(await viewer.textOf('#matches')).toBe('0 lines so far');
    expect(await viewer.page.getByRole('progressbar').count()).toBe(2);

    await disk.evaluate(({ release }) => release());
    await viewer.untilText('#matches', '1 of 1');
    await viewer.untilTexts(['the needle']);
    await viewer.search('nothing');
    await viewer.untilText('.empty', 'No line matches.');
  });

  it('says what became of a second file, a folder and an empty file', async () => {
    const viewer = await open();
    const [first, second] = [tempPath('one', 'first.log'), tempPath('two', 'second.log')];
    await viewer.drop(first, second);
    await viewer.untilTexts(['one']);
    await viewer.untilText('[role=alert] span', 'The viewer shows one file at a time, so it opened only first.log.');
    await viewer.drop(dirname(second));
    await viewer.untilText(
      '[role=alert] span',
      `${basename(dirname(second))} is a folder. Drop one of the files in it.`,
    );
    await viewer.untilTexts(['one']);
    await viewer.drop(tempPath(''));
    await viewer.untilText('.empty', 'The file is empty.');
    expect(await viewer.textOf('[role=alert], .drop')).toBe('');
  });

  it('gives the focus to the log when the button that has it goes', async () => {
    const viewer = await open();
    await viewer.open(Buffer.from(`${'\xe9'.repeat(3000)}\n${numbered(1000)}`, 'latin1'));
    await viewer.click('Dismiss');
    await viewer.untilText('[role=alert]', '');
    expect(await viewer.focused()).toBe('Log');
    await viewer.page.getByRole('button', { name: /Show all/ }).press('End');
    await viewer.untilLine(1001);
    expect(await viewer.focused()).toBe('Log');
  });

  it('has large controls on a phone, and wraps its lines', async () => {
    const viewer = await open({ device: PHONE });
    const misfits = () =>
      viewer.page.locator('button, select, input:not([hidden], [type=range])').evaluateAll((controls) =>
        controls
          .filter((control) => {
            const { width, height, left, right, top } = control.getBoundingClientRect();
            const isCovered = !control.contains(document.elementFromPoint(left + width / 2, top + height / 2));
            return width < 44 || height < 44 || left < 0 || right > 375 || isCovered;
          })
          .map((control) => control.outerHTML),
      );
    const overflow = () => viewer.page.getByRole('region').evaluate((view) => view.scrollWidth - view.clientWidth);
    await viewer.untilLine(1);
    expect(await misfits()).toEqual([]);

    const textOf = (number: number) => `${number} ${'long text '.repeat(number % 20)}`;
    await viewer.open(numbered(5000, textOf), `${'a-long-name-'.repeat(8)}.log`);
    await viewer.goTo(4019);
    await viewer.untilRows((rows) => expect(rows).toContainEqual({ number: 4019, text: textOf(4019) }));
    expect([await misfits(), await overflow()]).toEqual([[], 0]);
    await viewer.click('Wrap');
    await viewer.until(overflow, (pixels) => expect(pixels).toBeGreaterThan(0));
  });
}
