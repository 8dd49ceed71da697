import { execFileSync, spawn } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText, readTextFile } from '../../src/input/text-file';
import { folderWith, refusalOf, SEEDED } from './support';

test('encodings, marks and line ends give the same text', () => {
  const lines = fc.array(fc.stringMatching(/^[ -~é]{1,20}$/), { minLength: 1 });
  fc.assert(
    fc.property(
      lines,
      fc.constantFrom('\n', '\r\n', '\r'),
      fc.constantFrom('', '\uFEFF'),
      (rows, end, mark) => {
        const text = mark + rows.join(end);
        for (const bytes of [
          Buffer.from(text),
          Buffer.from(text, 'utf16le'),
          Buffer.from(text, 'utf16le').swap16(),
        ]) {
          expect(decodeText(bytes, 'list')).toBe(rows.join('\n'));
        }
      },
    ),
    SEEDED,
  );
});

test.each([
  ['missing', /^password file .*missing does not exist/],
  ['.', /is a directory/],
  ['large', /is too large \| The limit is 20 bytes/],
  ['legacy', /legacy, line 2: the text is not UTF-8/],
  ['binary', /is not text/],
])('refuses %s without quoting it', async (name, wording) => {
  const folder = folderWith({
    large: 'secret'.repeat(4),
    legacy: Buffer.from('\xef\xbb\xbfsecret\r\ncafé', 'latin1'),
    binary: 'secret\0\0',
  });
  const refusal = await refusalOf(() => readTextFile(join(folder, name), 'password file', 20));
  expect(refusal).toMatch(wording);
  expect(refusal).not.toContain('secret');
});

test.skipIf(!process.getuid?.())('names a lack of permission', async () => {
  const path = join(folderWith({ locked: 'x' }), 'locked');
  chmodSync(path, 0);
  expect(await refusalOf(() => readTextFile(path, 'list'))).toContain('no permission to read list');
});

test.skipIf(process.platform === 'win32')(
  'reads a pipe, and stops at the limit on an endless device',
  async () => {
    const pipe = join(folderWith({}), 'pipe');
    execFileSync('mkfifo', [pipe]);
    spawn('sh', ['-c', 'printf " pass word " > "$0"', pipe]);
    expect(readTextFile(pipe, 'password file')).toBe(' pass word ');
    expect(await refusalOf(() => readTextFile('/dev/zero', 'list'))).toContain(
      'The limit is 16 MiB.',
    );
  },
);

test('a file in Windows-1252 is read', () => {
  expect(decodeText(Buffer.from('R\xfcckzahlung \x80\x96\r\n', 'latin1'), 'file')).toBe(
    'Rückzahlung €–\n',
  );
});

test.each([
  ['PK\x03\x04\x14\0[Content_Types].xml\0xl/workbook.xml', 'an Excel workbook (.xlsx)'],
  ['\xd0\xcf\x11\xe0\xa1\xb1', '(.xls)'],
  ['PK\x03\x04\x14\0notes.txt', 'a zip archive'],
  ['\x89PNG\r\n\x1a\n', 'not text'],
])('a binary file is called what it is: %#', async (start, kind) => {
  expect(await refusalOf(() => decodeText(Buffer.from(start, 'latin1'), 'file'))).toContain(kind);
});
