// With --demo it builds only the executable: no contracts for the tests, no type declarations and
// no schemas.
import { rmSync, writeFileSync } from 'node:fs';
import { buildContracts } from './build-contracts.mjs';
import { buildDeclarations, buildSchemas } from './build-library.mjs';
import { bundle } from './bundle.mjs';

const forDemo = process.argv.includes('--demo');
for (const path of ['dist', 'build/built', 'build/built-for-demo'])
  rmSync(path, { recursive: true, force: true });
await Promise.all([buildContracts({ withTestMocks: !forDemo }), bundle()]);
if (!forDemo) {
  buildDeclarations();
  await buildSchemas();
  writeFileSync('build/built', '');
}
writeFileSync('build/built-for-demo', '');
