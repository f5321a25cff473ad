// Runs the specs of the last release, unchanged, against the packed library of this checkout.
// Arguments go to Jest: `npm run test:released -- spec/codec` runs one of the release's folders.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, relative, resolve } from 'node:path';

const RELEASE = 'c7fe350';

/**
 * The released tests whose expectation held a wrong result. Each of them must fail, and no other may.
 * `file` is its path in the release, and `test` is the titles of its groups and its own, joined by spaces.
 * @type {{ file: string, test: string, reason: string }[]}
 */
const CORRECTED = [
  {
    file: 'spec/testing/scripted-channel.spec.ts',
    test: 'scriptedChannel refuses the script [{"expect":{}}]',
    reason: 'A RegExp is a valid expect step.',
  },
];

const jestArguments = process.argv.slice(2);

/** Unpacks the library in `folder`, and adds the release's specs with the example programs that they run. */
function assemble(folder) {
  execFileSync('npm', ['pack', '--ignore-scripts', '--loglevel=error', '--pack-destination', folder]);
  execFileSync('tar', ['-xzf', readdirSync(folder)[0]], { cwd: folder });
  const root = join(folder, 'package');
  rmSync(join(root, 'docs'), { recursive: true });
  const archive = join(folder, 'release.tar');
  execFileSync('git', ['archive', '--output', archive, RELEASE, 'spec', 'docs/examples', 'tsconfig.json']);
  execFileSync('tar', ['-xf', archive], { cwd: root });
  symlinkSync(resolve('node_modules'), join(root, 'node_modules'), 'junction');
  return root;
}

/** Runs the specs in `root`, and returns a sentence for each thing that is wrong. */
function problemsIn(root) {
  const report = join(root, 'report.json');
  const jest = createRequire(import.meta.url).resolve('jest/bin/jest');
  const options = ['--config', resolve('spec/support/released.config.ts'), '--json', '--outputFile', report];
  spawnSync(process.execPath, [jest, ...options, ...jestArguments], { cwd: root, stdio: 'inherit' });
  if (!existsSync(report)) return ['Jest ended without a report.'];

  const { testResults, numRuntimeErrorTestSuites, numPassedTests, numFailedTests } = JSON.parse(
    readFileSync(report, 'utf8'),
  );
  const namesOf = (wanted) =>
    testResults.flatMap(({ name, assertionResults }) =>
      assertionResults
        .filter(({ status }) => status === wanted)
        .map(({ fullName }) => `${relative(root, name)}: ${fullName}`),
    );
  const [failed, passed] = [namesOf('failed'), namesOf('passed')];
  const corrected = CORRECTED.map(({ file, test }) => `${file}: ${test}`);
  // A run of only some specs cannot tell a misspelled entry from one that it left out.
  const isStale = (name) => !failed.includes(name) && (jestArguments.length === 0 || passed.includes(name));

  const problems = [
    ...failed.filter((name) => !corrected.includes(name)).map((name) => `Failed: ${name}`),
    ...corrected.filter(isStale).map((name) => `Listed as corrected, but did not fail: ${name}`),
  ];
  if (numRuntimeErrorTestSuites > 0) problems.push(`${numRuntimeErrorTestSuites} spec files could not run.`);
  if (numPassedTests + numFailedTests === 0) problems.push('No test ran.');
  return problems;
}

if (spawnSync('git', ['cat-file', '-e', `${RELEASE}^{commit}`]).status !== 0) {
  console.error(`This checkout lacks the released commit ${RELEASE}. In a shallow clone, run git fetch --unshallow.`);
  process.exit(1);
}

const folder = realpathSync(mkdtempSync(join(tmpdir(), 'rx-channels-released-')));
try {
  const problems = problemsIn(assemble(folder));
  for (const { file, test, reason } of CORRECTED) console.log(`Expected to fail: ${file}: ${test}\n  ${reason}`);
  console.log(problems.join('\n') || `The library is compatible with the specs of ${RELEASE} that ran.`);
  if (problems.length > 0) process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
