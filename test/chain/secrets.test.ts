import { expect, it } from 'vitest';
import { parseSecretUrl } from '../../src/chain/rpc/http';
import { readTextFile } from '../../src/input/text-file';
import { keepSecret, redact } from '../../src/model/utils/text';

it.each([
  ['/?key=AbC%2FdEf%2BiJk%3D', ['AbC%2FdEf%2BiJk%3D', 'AbC/dEf+iJk=', 'AbC%2fdEf%2biJk%3d']],
  ['/?key=AbCd+EfGh1234', ['AbCd+EfGh1234', 'AbCd EfGh1234', 'AbCd%20EfGh1234']],
  ['/?BAREKEY12345', ['BAREKEY12345']],
  ['/?UGFkZGVkS2V5==', ['UGFkZGVkS2V5==']],
  ['/v2/pa%20th%zz99', ['pa%20th%zz99']],
])('hides each spelling of the key in %s', (rest, spellings) => {
  parseSecretUrl(`https://rpc.example${rest}`, 'the URL');
  expect(spellings.map(redact)).toEqual(spellings.map(() => '***'));
});

it('hides a password as typed, as decoded, and as a header', () => {
  parseSecretUrl('https://me:p%40ssW0rd%21@rpc.example', 'the URL');
  expect(['p%40ssW0rd%21', 'p@ssW0rd!', btoa('me:p@ssW0rd!')].map(redact)).toEqual([
    '***',
    '***',
    '***',
  ]);
});

it('hides a key from the environment as a URL carries it', () => {
  keepSecret('Ab/x9Q7+cd=');
  expect(redact('?apikey=Ab%2Fx9Q7%2Bcd%3D')).toBe('?apikey=***');
});

it('does not repeat a URL that is given for a file', () => {
  expect(() => readTextFile('https://lists.example/KEY12345', 'the list')).toThrow(
    /^the list has to be a file, and not a URL$/,
  );
});
