import { rmSync, writeFileSync } from 'node:fs';
import { buildContracts } from './build-contracts.mjs';
import { buildDeclarations, buildSchemas } from './build-library.mjs';
import { bundle } from './bundle.mjs';

rmSync('dist', { recursive: true, force: true });
await buildContracts();
await bundle();
buildDeclarations();
await buildSchemas();
writeFileSync('build/built', '');
