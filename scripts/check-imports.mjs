// Fails if the source has an import cycle, an import against the order of its folders, or a crowded folder.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import ts from 'typescript';

const WITHOUT_RXJS = ['errors', 'buffer', 'text', 'input', 'codec'];
/** A folder of the core may import from those before it. An entry point may import from the core and itself. */
const CORE = [
  ...WITHOUT_RXJS,
  ...['operation', 'stream', 'transport', 'trace', 'core', 'protocol', 'channel'],
  ...['adapters', 'layer', 'select', 'pipe', 'operators', 'connection', 'index.ts'],
];
/** Entry points reach a channel's machinery through its context. */
const CHANNEL_CORE = 'core/channel-core.ts';
const MAX_FILES_IN_FOLDER = 25;
const PACKAGES = { node: /^(node:|koffi$)/, angular: /^@angular\//, charsets: /^@exodus\/bytes\// };

const layerOf = (file) => file.split('/')[0];

function mayImportFile(from, target) {
  const to = layerOf(target);
  if (from === to) return true;
  if (target === CHANNEL_CORE && !CORE.includes(from)) return false;
  return CORE.includes(to) && (!CORE.includes(from) || CORE.indexOf(to) < CORE.indexOf(from));
}

function mayImportPackage(layer, name) {
  return name === 'rxjs' ? !WITHOUT_RXJS.includes(layer) : (PACKAGES[layer]?.test(name) ?? false);
}

const faults = [];
const graph = new Map();
for (const file of readdirSync('src', { recursive: true }).filter((name) => name.endsWith('.ts'))) {
  graph.set(file, []);
  for (const { fileName: name } of ts.preProcessFile(readFileSync(`src/${file}`, 'utf8')).importedFiles) {
    const target = name.startsWith('.') && posix.join(posix.dirname(file), name.replace(/\.js$/, '.ts'));
    if (target) graph.get(file).push(target);
    const allowed = target ? mayImportFile(layerOf(file), target) : mayImportPackage(layerOf(file), name);
    if (!allowed) faults.push(`src/${file} may not import ${name}`);
  }
}

const folders = [...graph.keys()].map((file) => posix.dirname(file));
for (const folder of new Set(folders)) {
  const count = folders.filter((other) => other === folder).length;
  if (count > MAX_FILES_IN_FOLDER) faults.push(`src/${folder} has ${count} files. Split it by job.`);
}

const visited = new Set();
function visit(file, path) {
  if (path.includes(file)) faults.push(`Import cycle: ${[...path.slice(path.indexOf(file)), file].join(' -> ')}`);
  if (visited.has(file)) return;
  visited.add(file);
  for (const target of graph.get(file) ?? []) visit(target, [...path, file]);
}
for (const file of graph.keys()) visit(file, []);

console.log(faults.join('\n') || `The imports of ${graph.size} files go one way.`);
process.exitCode = faults.length > 0 ? 1 : 0;
