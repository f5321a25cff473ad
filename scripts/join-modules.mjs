// Joins the compiler's CommonJS modules into one file for each entry point. Finding, reading and compiling hundreds of
// small files costs Node more than running them.
//
// Each module keeps its own scope and its code, so stack traces and `constructor.name` show the names of the source,
// which a bundler would change. All files define their modules in one table, so there is one copy of each class.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';

const { dirname, join, relative } = posix;

/** Node's modules that take time to load, and that many programs never need. */
const LOADED_ON_USE = /^node:(child_process|crypto|dgram|dns|dns\/promises|os|tls|worker_threads|zlib)$/;

/**
 * The head of the core's file. `__load` runs a module the first time that it is asked for, and relies on the source
 * having no import cycles. `__onUse` stands in for one of Node's modules until a member of it is read.
 */
const LOADER = `const definitions = new Map();
// The members of RxJS are getters, which hot code would have to call.
const modules = new Map([["rxjs", { ...require("rxjs") }]]);

function __define(path, definition) {
  definitions.set(path, definition);
}

function __load(path) {
  if (!modules.has(path)) {
    const moduleExports = {};
    definitions.get(path)(moduleExports);
    modules.set(path, moduleExports);
  }
  return modules.get(path);
}

function __onUse(load) {
  let loaded;
  return new Proxy({}, {
    get(_, name) {
      loaded ??= load();
      return name === "default" ? loaded : loaded[name];
    },
  });
}

module.exports = { __define, __load, __onUse };`;

/** A call of `require`, with the compiler's wrapper for a default or namespace import if it has one. */
const REQUIRE = /__import(?:Default|Star)\(require\("([^"]+)"\)\)|require\("([^"]+)"\)/g;

/** What becomes of such a call in the module at `path`. Packages keep a `require`, which a user's bundler can see. */
function link(call, name, path) {
  const plain = `require("${name}")`;
  if (name.startsWith('.')) return call.replace(plain, `__load("${join(dirname(path), name)}")`);
  // Most modules import it, and Node would look for it each time.
  if (name === 'rxjs') return call.replace(plain, '__load("rxjs")');
  if (LOADED_ON_USE.test(name)) return `__onUse(() => ${plain})`;
  // Copying the members of one of Node's modules would load those that Node itself puts off.
  return name.startsWith('node:') && call.startsWith('__importStar') ? plain : call;
}

/** The compiler first sets each export to `undefined`. Without that it is assigned once, and V8 treats it as a constant. */
const PREAMBLE = /^("use strict"|exports\..* = void 0);\n/gm;

function definitionOf(path, code) {
  const linked = code.replace(REQUIRE, (call, wrapped, name = wrapped) => link(call, name, path));
  // Parentheses tell V8 that a function is about to run, so it parses the module once and not twice.
  return `__define("${path}", (function (exports) {\n${linked.replace(PREAMBLE, '')}}));`;
}

/** Node and Deno find the names for `import` by scanning this file, so each is written out. */
const indexOf = (folder, names) => [
  `const entry = require("./modules.js").__load("${join(folder, 'index.js')}");`,
  ['Object.defineProperty(exports, "__esModule", { value: true });']
    .concat(names.map((name) => `exports.${name} = entry.${name};`))
    .join('\n'),
];

/** One character beyond ASCII would make a whole file slower to decode, and twice the size in memory. */
const asAscii = (code) =>
  code.replace(/[\u0080-\uffff]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);

const write = (path, parts) => writeFileSync(path, asAscii(`${['"use strict";', ...parts].join('\n\n')}\n`));

/**
 * Writes index.js and modules.js in each entry point's folder under `to`, from the modules under `from`.
 * @param {Map<string, string[]>} entries The folder of each entry point, with the names that it exports. The core's is `.`.
 */
export function joinModules(from, to, entries) {
  const entryAbove = (path) => (entries.has(dirname(path)) ? dirname(path) : entryAbove(dirname(path)));
  const paths = readdirSync(from, { recursive: true })
    .filter((path) => path.endsWith('.js'))
    .map((path) => path.replaceAll('\\', '/'))
    .sort();

  for (const [folder, names] of entries) {
    const above = relative(folder, join(entryAbove(folder), 'modules.js'));
    const head =
      folder === '.' ? LOADER : `const { __define, __load, __onUse } = (module.exports = require("${above}"));`;
    const definitions = paths
      .filter((path) => entryAbove(path) === folder)
      .map((path) => definitionOf(path, readFileSync(join(from, path), 'utf8')));
    write(join(to, folder, 'modules.js'), [head, ...definitions]);
    write(join(to, folder, 'index.js'), indexOf(folder, names));
  }
}
