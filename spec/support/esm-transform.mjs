import { transformSync } from 'esbuild';

export default {
  process: (source) => transformSync(source, { format: 'cjs', target: 'node20', logLevel: 'error' }),
};
