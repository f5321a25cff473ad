// Drives an interactive program, Python's shell, by its prompts.
import { type ByteChannel, type OperationOptions, until, withChannel } from 'rx-channels';
import { spawnChannel$ } from 'rx-channels/node';
import { concatMap, from, map, type Observable, type ObservableInput, toArray } from 'rxjs';

// Ordinary output can contain the usual ">>> ", so these prompts start with a control character.
export const READY = '\x1e>>> ';
export const MORE = '\x1e... ';
const prompts = until([READY, MORE]);

/** Starts Python, gives it to `use` once it has shown its first prompt, and closes it when `use` is done. */
export function withPython<T>(use: (python: ByteChannel) => ObservableInput<T>): Observable<T> {
  const setPrompts = `import sys; sys.ps1, sys.ps2 = ${JSON.stringify([READY, MORE])}`;
  // Python writes its prompts and errors to standard error. With -u it holds no output back.
  const python$ = spawnChannel$('python3', ['-i', '-u', '-X', 'utf8', '-c', setPrompts], { stderr: 'merge' });
  return withChannel(python$, (python) =>
    python
      .framed(prompts)
      .read$({ timeout: 30_000 })
      .pipe(concatMap(() => use(python))),
  );
}

/** Types `code`, a line at each prompt, and emits all that Python has printed. Calls take turns. */
export function run$(python: ByteChannel, code: string, options?: OperationOptions): Observable<string> {
  // The blank line ends an indented block.
  const lines = [...code.split(/\r\n?|\n/), ''];
  return python.exchange$(
    (io) =>
      from(lines).pipe(
        concatMap((line) => io.writeLine$(line).pipe(concatMap(() => io.framed(prompts).read$()))),
        toArray(),
        map((answers) => {
          if (answers.at(-1)!.match === MORE) throw new Error('Python is waiting for the rest of a bracket or string.');
          return answers.map(({ before }) => before).join('');
        }),
      ),
    options,
  );
}
