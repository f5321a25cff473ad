import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { scratchFolder } from '../../support/compile.js';
import { ROOT } from '../../support/program.js';

const ENTRIES = ['', '/node', '/web', '/testing', '/angular', '/angular/http', '/charsets'].map(
  (path) => `rx-channels${path}`,
);
const OPTIONS: ts.CompilerOptions = {
  strict: true,
  declaration: true,
  skipLibCheck: true,
  module: ts.ModuleKind.Node16,
  target: ts.ScriptTarget.ES2022,
  types: ['node'],
};

// Only from node_modules are the files behind the entry points out of a user's reach.
const folder = scratchFolder();
const installed = join(folder, 'node_modules/rx-channels');
for (const name of ['package.json', 'dist/cjs']) cpSync(join(ROOT, name), join(installed, name), { recursive: true });
writeFileSync(join(folder, 'package.json'), '{}');

function programOf(source: string) {
  const path = join(folder, 'user.ts');
  writeFileSync(path, source);
  const program = ts.createProgram([path], OPTIONS);
  return { program, file: program.getSourceFile(path)! };
}

function errorsOf(source: string) {
  const { program, file } = programOf(source);
  return ts.getPreEmitDiagnostics(program, file).map(({ start = 0, messageText }) => {
    const { line } = file.getLineAndCharacterOfPosition(start);
    return `${source.split('\n')[line]} ${ts.flattenDiagnosticMessageText(messageText, ' ')}`;
  });
}

const IMPORTS = ENTRIES.map((entry, i) => `import * as entry${i} from '${entry}';`).join('\n');

/** An expression for everything that is exported, and for each of its public members. */
function everyExpression() {
  const { program, file } = programOf(IMPORTS);
  const checker = program.getTypeChecker();
  const isOurs = (symbol: ts.Symbol) =>
    symbol.declarations?.some(
      (node) =>
        node.getSourceFile().fileName.includes('/node_modules/rx-channels/') &&
        !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier),
    );
  const seen = new Set<unknown>();
  const membersOf = (expression: string, type: ts.Type) =>
    type
      .getProperties()
      .filter((member) => isOurs(member) && /^[a-z][\w$]*$/i.test(member.name))
      .filter(({ declarations }) => !seen.has(declarations![0]) && seen.add(declarations![0]))
      .map(({ name }) => `${expression}.${name}`);

  return file.statements.filter(ts.isImportDeclaration).flatMap(({ moduleSpecifier }, i) => {
    const entry = checker.getSymbolAtLocation(moduleSpecifier)!;
    const values = checker.getTypeOfSymbol(entry).getProperties();
    return checker.getExportsOfModule(entry).flatMap((exported) => {
      const name = `entry${i}.${exported.name}`;
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      const found = values.includes(exported) ? [name, ...membersOf(name, checker.getTypeOfSymbol(symbol))] : [];
      const type = checker.getDeclaredTypeOfSymbol(symbol);
      if (!type.isClassOrInterface()) return found;
      const parameters = type.typeParameters?.length ? `<${type.typeParameters.map(() => 'any').join()}>` : '';
      return [...found, ...membersOf(`(null! as ${name}${parameters})`, type)];
    });
  });
}

describe('the published declarations', () => {
  it('let a user name every type that can be inferred from them', () => {
    const expressions = everyExpression();
    expect(expressions.length).toBeGreaterThan(300);
    const uses = expressions.map((expression, i) => `export const use${i} = parts(${expression});`);
    const parts = 'declare function parts<T>(value: T): T extends (...args: infer A) => infer R ? [A, R] : T;';
    expect(errorsOf([IMPORTS, parts, ...uses].join('\n'))).toEqual([]);
  });

  it('take what works, and refuse what does not', () => {
    const source = `
      import { ByteBuffer, type ChannelOptions, CharBuffer, Exception } from 'rx-channels';
      import { charsetForName } from 'rx-channels/charsets';
      import { eventSource$ } from 'rx-channels/web';

      new Blob([ByteBuffer.allocate(4).array(), CharBuffer.allocate(4).array()]);
      export const codeOf = (error: unknown) => (error instanceof Exception ? error.code : undefined);
      export const real: ChannelOptions = { charset: charsetForName('shift_jis') };
      // @ts-expect-error
      export const forged: ChannelOptions = { charset: { name: 'shift_jis' } };
      eventSource$('/events', {}, { idleTimeout: 1, timeout: 1, maxLineLength: 1 });
      // @ts-expect-error
      eventSource$('/events', {}, { charset: 'latin1' });
      // @ts-expect-error
      eventSource$('/events', {}, { writeBufferSize: 1 });`;
    expect(errorsOf(source)).toEqual([]);
  });
});
