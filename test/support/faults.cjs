// Loaded into the real executable with NODE_OPTIONS. It breaks the nth write to the journal, in the
// way that FAULT names.
const fs = require('node:fs');

const [kind, nth] = process.env.FAULT.split(':');
const { openSync, writeSync, fsyncSync } = fs;
const journals = new Set();
let writes = 0;
const die = () => process.kill(process.pid, 'SIGKILL');

fs.openSync = (path, ...rest) => {
  const file = openSync(path, ...rest);
  if (/journal.*\.jsonl$/.test(String(path))) journals.add(file);
  else journals.delete(file);
  return file;
};

fs.writeSync = (file, bytes, offset, length, position) => {
  if (!journals.has(file) || ++writes !== Number(nth))
    return writeSync(file, bytes, offset, length, position);
  if (kind === 'torn' || kind === 'full') writeSync(file, bytes, offset, length - 8, position);
  if (kind === 'full')
    throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
  if (kind !== 'after') die();
  return writeSync(file, bytes, offset, length, position);
};

fs.fsyncSync = (file) => {
  fsyncSync(file);
  if (kind === 'after' && journals.has(file) && writes === Number(nth)) die();
};
