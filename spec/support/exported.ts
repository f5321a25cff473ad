import { ModuleKind, ScriptTarget, transpile } from 'typescript';
import { codeExporting } from './examples.js';

/** Runs the example on `page` that exports `name`, and gives that export. */
export function exported<T>(page: string, name: string): T {
  const [code] = codeExporting(page, name);
  if (code === undefined) throw new Error(`No example on ${page} exports ${name}.`);
  const options = { module: ModuleKind.CommonJS, target: ScriptTarget.ES2022, experimentalDecorators: true };
  const exports: Record<string, T> = {};
  new Function('exports', 'require', transpile(code, options))(exports, require);
  return exports[name];
}
