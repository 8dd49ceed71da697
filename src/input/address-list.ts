import { InputError } from '../model/errors';
import { groupDigits } from '../model/text';
import { field, isJson, parseJson } from './json-file';
import { headingOf, looksHex, parseRows, type Row } from './rows';
import { readTextFile } from './text-file';
import { refusal } from './typed-text';

export const MAX_LISTED = 50_000;

/** An address as it was written, and where. */
export interface Listed {
  text: string;
  where: string;
}

interface Entry extends Listed {
  chain: string;
}

const ADDRESS_HEADINGS = /^(token|contract|wallet)?(address|addr)(es)?$|^(token|contract)s?$/;
const CHAIN_HEADINGS = /^chain(id)?$/;

function fromJson(json: unknown, file: string): Entry[] {
  const items = Array.isArray(json) ? json : (field(json, 'tokens') ?? field(json, 'addresses'));
  if (!Array.isArray(items))
    throw new InputError(`${file} has no list of tokens`, {
      next: 'Give a file in the Token Lists format, or a list of addresses.',
    });
  return items.map((item, index) => {
    const text = typeof item === 'string' ? item : field(item, 'address');
    const where = `${file}, entry ${index + 1}`;
    if (typeof text !== 'string') throw refusal(where, 'there is no address as text', { next: 'Give one, in quotes.' });
    return { text, where, chain: String(field(item, 'chainId') ?? '') };
  });
}

function fromRows(rows: Row[]): Entry[] {
  const start = rows.findIndex(({ cells }) => cells.some(looksHex));
  const above = start === -1 ? rows : rows.slice(0, start);
  const headerAt = above.findLastIndex(({ cells }) => cells.some((cell) => ADDRESS_HEADINGS.test(headingOf(cell))));
  const headings = rows[headerAt]?.cells.map(headingOf) ?? [];
  const named = headings.findIndex((heading) => /addr/.test(heading) && ADDRESS_HEADINGS.test(heading));
  const chainColumn = headings.findIndex((heading) => CHAIN_HEADINGS.test(heading));
  // With no header, a line above the first address is a title unless it is one word with a dot, as an ENS name is.
  const body = rows.filter((row, at) =>
    headerAt === -1 ? at >= start || /^\S+\.\w+$/.test(row.cells.join('')) : at > headerAt,
  );

  return body.flatMap(({ cells, where }): Entry[] => {
    const filled = cells.filter(Boolean);
    if (cells.map(headingOf).join() === headings.join()) return [];
    const hex = cells.filter(looksHex);
    const chosen = named !== -1 && cells.length > 1 ? [cells[named] ?? ''] : hex.length > 0 ? hex : filled;
    if (chosen.length > 1 && chosen.length < filled.length) {
      throw refusal(where, 'the row has more than one address', {
        next: 'Add a header row that calls one column "address".',
      });
    }
    return chosen.map((text) => ({ text, where, chain: cells[chainColumn] ?? '' }));
  });
}

/** Reads a list of addresses: the Token Lists format, CSV, or one a line. Those marked for other chains are left out. */
export function readAddressList(path: string, what: string, chainId: number): Listed[] {
  const text = readTextFile(path, what);
  const entries = isJson(text) ? fromJson(parseJson(text, path), path) : fromRows(parseRows(text, path));
  const listed = entries.filter(({ chain, where }) => {
    if (chain.trim() === '') return true;
    const id = Number(chain.replace(/[.,]0+$/, ''));
    if (Number.isSafeInteger(id)) return id === chainId;
    throw refusal(where, 'the chain id is not a whole number', { next: 'Write it in digits alone, such as 8453.' });
  });
  if (listed.length === 0) {
    throw new InputError(`${path} lists no address${entries.length > 0 ? ` for chain ${chainId}` : ''}`, {
      next: 'Check that this is the right file.',
    });
  }
  if (listed.length > MAX_LISTED) {
    throw new InputError(`${path} lists too many addresses`, {
      why: `The limit is ${groupDigits(MAX_LISTED)} for one chain.`,
      next: 'Split it.',
    });
  }
  return listed;
}
