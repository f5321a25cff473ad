// A step of the build. Typed arrays are generic only from TypeScript 5.7 on, and Angular 19.0 requires 5.5 or 5.6.
// What `slice` returns is the same type in the later versions, and the plain typed array in the earlier ones.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';

for (const name of readdirSync('dist/cjs', { recursive: true }).filter((name) => name.endsWith('.d.ts'))) {
  const path = `dist/cjs/${name}`;
  const portable = readFileSync(path, 'utf8')
    .replace(/\b(Uint\d+Array)<ArrayBuffer>/g, "ReturnType<$1['slice']>")
    // The compiler writes out this default where it infers a type.
    .replaceAll('<ArrayBufferLike>', '');
  writeFileSync(path, portable);
}
