// Compares the public API of the built library with the reports in .ci/api/. `npm run api` rewrites them.
// An export is for ever, so every change to a report is a decision.
// Angular's packages need this in a program that Angular has not built.
import '@angular/compiler';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';

const DRAFTS = '.scratch/api';

const require = createRequire(resolve('package.json'));
const isUpdate = process.argv.includes('--update');
const entries = Object.entries(JSON.parse(readFileSync('package.json', 'utf8')).exports).filter(([, to]) => to.types);
const ignored = { logLevel: 'none', addToApiReportFile: false };

const configOf = (file, types) =>
  ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve(),
      mainEntryPointFilePath: resolve(types),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: { compilerOptions: { strict: true, module: 'node16', target: 'es2022', types: ['node'] } },
      },
      apiReport: {
        enabled: true,
        reportFileName: file,
        reportFolder: DRAFTS,
        reportTempFolder: `${DRAFTS}/raw`,
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: { default: ignored }, tsdocMessageReporting: { default: ignored } },
    },
  });

/** The paragraphs of a report: its head, each declaration that the entry point exports or mentions, and its foot. */
function extract(file, types) {
  const { succeeded } = Extractor.invoke(configOf(file, types), {
    localBuild: true,
    messageCallback: (message) => (message.handled = message.logLevel !== 'error' && message.category === 'console'),
  });
  if (!succeeded) throw new Error(`Cannot extract the API of ${types}.`);
  // The report spells typed arrays as the source does, not as portable-declarations.mjs does for older compilers.
  const report = readFileSync(`${DRAFTS}/${file}`, 'utf8').replace(/ReturnType<(\w+)\['slice'\]>/g, '$1<ArrayBuffer>');
  return report.split(/\n\n(?=\S)/);
}

const isDeclaration = (paragraph) => paragraph.startsWith('// @');
const unexported = (paragraph) => paragraph.replace(/^export /m, '');

mkdirSync(DRAFTS, { recursive: true });
/** The declarations of the core, which comes first. The other reports mention most of them, and need not repeat them. */
let core = new Set();

for (const [name, { types }] of entries) {
  const file = `${name === '.' ? 'rx-channels' : name.slice(2).replaceAll('/', '-')}.api.md`;
  const paragraphs = extract(file, types).filter((paragraph) => !core.has(paragraph));
  if (name === '.') core = new Set(paragraphs.filter(isDeclaration).map(unexported));
  // A class looks the same above whether it is exported as a value or only as a type.
  const values = Object.keys(require(`rx-channels${name.slice(1)}`)).sort();
  const report = `${paragraphs.join('\n\n')}\n## Exported at run time\n\n${values.map((value) => `- ${value}\n`).join('')}`;

  const [kept, draft] = [`.ci/api/${file}`, `${DRAFTS}/${file}`];
  writeFileSync(draft, report);
  if (isUpdate) writeFileSync(kept, report);
  const agrees = spawnSync('git', ['--no-pager', 'diff', '--no-index', kept, draft], { stdio: 'inherit' }).status === 0;
  console.log(`${name}: ${agrees ? 'agrees with its report' : 'has changed. If that is meant, run `npm run api`'}.`);
  if (!agrees) process.exitCode = 1;
}
