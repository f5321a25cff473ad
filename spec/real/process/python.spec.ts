import { type ByteChannel, type TraceEvent, until, withChannel } from 'rx-channels';
import { spawnChannel$ } from 'rx-channels/node';
import { scriptedChannel, scriptOf } from 'rx-channels/testing';
import { catchError, concat, concatMap, of, toArray } from 'rxjs';
import { run$, withPython } from '../../../docs/examples/python.js';
import { marbles } from '../../support/marbles.js';
import { all, one } from '../../support/values.js';

describe('the Python example, against python3 -i', () => {
  it('runs expressions and blocks, and gets output and errors in order', async () => {
    const codes = [
      '6 * 7',
      'def twice(text):\n  return text * 2',
      'print(twice("中😀"), end="")',
      'print(">>> "); print("... ", file=sys.stderr); print("x" * 1_000_000)',
      '1 / 0',
      '[1,',
      '2]',
    ];
    const outputs$ = withPython((python) =>
      concat(...codes.map((code) => run$(python, code).pipe(catchError((error: Error) => of(error))))),
    );
    expect(await all(outputs$)).toEqual([
      '42\n',
      '',
      '中😀中😀',
      `>>> \n... \n${'x'.repeat(1_000_000)}\n`,
      expect.stringMatching(/^Traceback.*ZeroDivisionError/s),
      new Error('Python is waiting for the rest of a bracket or string.'),
      '[1, 2]\n',
    ]);
  });
});

describe('a dialogue with python3 -i that trace has recorded', () => {
  const prompt = until(['>>> ']);
  const dialogue$ = (python: ByteChannel, lines: string[]) =>
    concat(
      python.framed(prompt).read$(),
      ...lines.map((line) => python.writeLine$(line).pipe(concatMap(() => python.framed(prompt).read$()))),
    ).pipe(toArray());

  it('replays in a marble test, with the same results at the same times', async () => {
    const events: TraceEvent[] = [];
    const lines = ['import random', 'random.random()', 'sum(range(1_000_000))'];
    const open$ = spawnChannel$('python3', ['-i', '-u'], { stderr: 'merge', trace: (event) => events.push(event) });
    const answers = await one(withChannel(open$, (python) => dialogue$(python, lines)));
    expect(answers.map(({ before }) => before)).toEqual([
      expect.stringMatching(/^Python 3/),
      '',
      expect.stringMatching(/^\d/),
      '499999500000\n',
    ]);
    const waited = events.map(({ kind, time }, i) => (kind === 'read' && i > 0 ? time - events[i - 1].time : 0));

    marbles(({ scheduler, expectObservable, flush }) => {
      const python = scriptedChannel(scheduler, scriptOf(events));
      expectObservable(dialogue$(python, lines)).toBe(`${waited.reduce((a, b) => a + b)}ms (a|)`, { a: answers });
      flush();
      python.verify();
    });

    marbles(({ scheduler, flush }) => {
      const python = scriptedChannel(scheduler, scriptOf(events));
      dialogue$(python, ['import secrets']).subscribe({ error() {} });
      flush();
      expect(() => python.verify()).toThrow('expected "import random\\n", but "import secrets\\n" was written');
    });
  });
});
