import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** A ```ts block of the manual. */
export interface Example {
  readonly page: string;
  /** The page and the line. */
  readonly name: string;
  /** A first line such as `// client.mts` names the file, so that the page's other examples can import it. */
  readonly file: string;
  readonly code: string;
  /** What its `// prints:` comments say. */
  readonly prints: string[];
  /** The functions, classes and constants that it exports. */
  readonly exports: string[];
}

export function examplesIn(page: string, markdown: string): Example[] {
  return [...markdown.matchAll(/^```ts\n(.*?)^```$/gms)].map(({ 1: code, index }) => {
    const line = markdown.slice(0, index).split('\n').length;
    return {
      page,
      name: `${page}:${line}`,
      file: /^\/\/ ([\w.-]+\.mts)\n/.exec(code)?.[1] ?? `${line}.mts`,
      code,
      prints: code.match(/(?<=\/\/ prints: ).*$/gm) ?? [],
      exports: code.match(/(?<=^export (?:async )?(?:function|class|const) )[\w$]+/gm) ?? [],
    };
  });
}

/** The code of each example on `page` that exports `name`. */
export function codeExporting(page: string, name: string) {
  return examplesIn(page, readFileSync(join(__dirname, '../..', page), 'utf8'))
    .filter(({ exports }) => exports.includes(name))
    .map(({ code }) => code);
}

const checksItself = ({ code, prints }: Example) =>
  prints.length > 0 || /\b(expectObservable|deepStrictEqual)\(/.test(code);

/**
 * Whether the example says what it prints, asserts, or is imported by one that does. Failing that, each of its exports
 * must be taken by one of the `specs`, with `exported` or `codeExporting`.
 */
export function isChecked(example: Example, all: Example[], specs: string) {
  const { page, file, exports } = example;
  const importsIt = (other: Example) =>
    other.page === page && other.code.includes(`from './${file.replace(/mts$/, 'mjs')}'`);
  const isTaken = (name: string) => specs.replace(/\s/g, '').includes(`('${page}','${name}'`);
  return (
    checksItself(example) || all.filter(importsIt).some(checksItself) || (exports.length > 0 && exports.every(isTaken))
  );
}
