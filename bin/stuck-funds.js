#!/usr/bin/env node
// The build writes the overview to a file, since showing it should not cost more than starting
// Node.
const asksForOverview = process.argv.length === 3 && ['--help', '-h'].includes(process.argv[2]);
if (asksForOverview) {
  const { readFileSync, writeSync } = require('node:fs');
  const overview = readFileSync(`${__dirname}/../dist/help.txt`);
  try {
    writeSync(1, overview);
  } catch ({ code }) {
    // A reader that has gone is no failure.
    if (code !== 'EPIPE') process.exitCode = 1;
  }
} else require('../dist/load.js').loadCompiled(require.resolve('../dist/cli.js')).start();
