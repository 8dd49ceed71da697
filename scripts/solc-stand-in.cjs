#!/usr/bin/env node
// Lets Foundry use the npm package's compiler, so that the install check downloads none.
const solc = require('solc');

if (process.argv.includes('--version'))
  console.log(`Version: ${solc.version().replace('.Emscripten.clang', '')}`);
else process.stdout.write(solc.compile(require('node:fs').readFileSync(0, 'utf8')));
