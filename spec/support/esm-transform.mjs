import { transformSync } from 'esbuild';

export default {
  process: (source) => ({ code: transformSync(source, { format: 'cjs', target: 'node20', logLevel: 'error' }).code }),
};
