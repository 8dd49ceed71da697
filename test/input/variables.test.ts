import { expect, it } from 'vitest';
import { variablesIn } from '../../src/input/config/variables';
import { folderWith } from './support';

const NODE_URL = 'http://127.0.0.1:1/key';
const read = (text: string): string | undefined =>
  variablesIn({}, folderWith({ '.env': text }))('NODE_URL');

it.each([
  '  ',
  '\t',
  '  # a note',
  "# it's a note",
  'A= ',
  'A=',
  'A=""',
  'A= # none',
  'A',
  'A="two\nlines"',
])('reads the variable that follows %j', (line) => {
  expect(read(`FIRST=1\n${line}\nNODE_URL=${NODE_URL}\n`)).toBe(NODE_URL);
});

it.each([
  `export NODE_URL=${NODE_URL}`,
  `  NODE_URL = "${NODE_URL}" # ours`,
  `\uFEFFNODE_URL='${NODE_URL}'\r\n`,
])('reads %j', (text) => {
  expect(read(text)).toBe(NODE_URL);
});

it('does not take the next line for an empty value', () => {
  expect(read('NODE_URL= \nOTHER=1\n')).toBe('');
});

it('refuses a value that multiplies itself', () => {
  expect(() => read(`NODE_URL=${'$NODE_URL'.repeat(200)}`)).toThrow('NODE_URL is too long');
});
