// Compares the public API of the built library with the reports in api/. `npm run api` rewrites them.
// An export is for ever, so every change to a report is a decision.
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';

const isUpdate = process.argv.includes('--update');
const entries = Object.entries(JSON.parse(readFileSync('package.json', 'utf8')).exports).filter(([, to]) => to.types);
const ignored = { logLevel: 'none', addToApiReportFile: false };

const configOf = (name, types) =>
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
        reportFileName: name === '.' ? 'rx-channels' : basename(name),
        reportFolder: '.ci/api',
        reportTempFolder: '.scratch/api',
        includeForgottenExports: name === '.',
      },
      messages: { extractorMessageReporting: { default: ignored }, tsdocMessageReporting: { default: ignored } },
    },
  });

for (const [name, { types }] of entries) {
  const { succeeded } = Extractor.invoke(configOf(name, types), {
    localBuild: isUpdate,
    printApiReportDiff: !isUpdate,
    messageCallback: (message) => (message.handled = ['info', 'verbose'].includes(message.logLevel)),
  });
  console.log(`${name}: ${succeeded ? 'agrees with its report' : 'has changed. If that is meant, run `npm run api`'}.`);
  if (!succeeded) process.exitCode = 1;
}
