import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { groupDigits } from '../../model/utils/text';
import { INTEGER } from '../amount';
import { chainOfName, isNonEvmChain } from '../chain-hints';
import { isJson, parseJson, propertyOf } from '../json-file';
import { CHAIN_FILES, deploymentsIn } from '../project/deployment-files';
import { MIB, readTextFile } from '../text-file';
import { quoted, refusal } from '../typed-text';
import { aboveHeader, columnOf, findHeader, headingOf, rowsUnder } from './header';
import { itemLines } from './json-lines';
import { ownReportEntries } from './own-report';
import {
  looksHex,
  MARK_AS_NOTE,
  MAX_ROWS,
  parseRows,
  type Row,
  refuseTooManyValues,
  tooManyRows,
} from './rows';

const MAX_LISTED = 50_000;
const MAX_LIST_BYTES = 32 * MIB;

export type ListKind = 'token list' | 'address list';

/** An address as it was written, and where. */
export interface ListedAddress {
  text: string;
  where: string;
}

interface Entry extends ListedAddress {
  chain: string;
}

/** Headings are matched as `headingOf` gives them: "Token Address" is `tokenaddress`. */
const ADDRESS_HEADING = /^(token|contract|wallet|holder|account)?(address|addr)(es)?$/;
/** Such a column may hold a symbol or a label instead. */
const TOKEN_OR_CONTRACT_HEADING = /^(token|contract)s?$/;
const CHAIN_ID_HEADING = /^(chain|network)id$/;
const CHAIN_HEADING = /^(chain|blockchain|network)$/;
/** A spreadsheet writes 1 as 1.0 or 1.00, while 1.000 may be a thousand. */
const ZERO_DECIMALS = /[.,]00?$/;
const ENS_ENDING = /\.eth\b/i;
const VISIBLE_JSON_FILE = /^[^.].*\.json$/;

function fromJson(text: string, file: string): Entry[] {
  const json = parseJson(text, file);
  const deployed = deploymentsIn(json, file);
  if (deployed) {
    return deployed.map(({ address, chainId = '' }) => ({
      text: address,
      where: file,
      chain: `${chainId}`,
    }));
  }
  const [key, secondKey] = ['tokens', 'addresses'].filter((name) =>
    Array.isArray(propertyOf(json, name)),
  );
  const items = key ? propertyOf(json, key) : json;
  if (!Array.isArray(items) || secondKey) {
    const problem = secondKey ? 'both "tokens" and "addresses"' : 'no list of tokens or contracts';
    throw refusal(file, `the file has ${problem}`, {
      next: 'Give a file in the Token Lists format, one list of addresses, or a record of Foundry, Hardhat or OpenZeppelin.',
    });
  }
  if (items.length > MAX_ROWS) throw tooManyRows(file);
  const lines = itemLines(text, file, key);
  const sharesLines = lines[0] === lines[1];
  return items.map((item, at) => {
    const address = typeof item === 'string' ? item : propertyOf(item, 'address');
    const line = `${file}, line ${lines[at]}`;
    const where = sharesLines ? `${line}, entry ${at + 1}` : line;
    const chain = propertyOf(item, 'chainId') ?? '';
    return {
      text: typeof address === 'string' ? address : '',
      where,
      chain: typeof chain === 'string' ? chain : JSON.stringify(chain),
    };
  });
}

/** Several words with no address or ENS name among them. One word may be a name from the config. */
function isTitle({ cells }: Row): boolean {
  const [text = '', ...moreCells] = cells.filter(Boolean);
  return moreCells.length === 0 && /\s/.test(text) && !looksHex(text) && !ENS_ENDING.test(text);
}

/**
 * With no column to go by: the row's one address, whose other cells are labels, or a row of nothing
 * but addresses.
 */
function addressesIn({ cells, where }: Row): string[] {
  const filled = cells.filter(Boolean);
  const hex = filled.filter(looksHex);
  if (hex.length === 0) return filled;
  if (hex.length === 1 || hex.length === filled.length) return hex;
  throw refusal(where, 'the row has more than one address', {
    next: 'Add a header row that calls one column "address".',
  });
}

function headerOf(rows: Row[]): Row | undefined {
  const at = findHeader(rows, ADDRESS_HEADING);
  if (at !== -1) {
    const isSentence = ({ cells, spaced }: Row): boolean =>
      spaced && cells.filter((cell) => !looksHex(cell)).length > 1;
    const stray = rows.slice(0, at).find((row) => row.cells.some(looksHex) && !isSentence(row));
    if (stray) throw aboveHeader(stray);
    return rows[at];
  }
  // "token" is a heading only above addresses. Above names, it is more likely a name itself.
  const [first, second] = rows.slice(rows.findIndex((row) => !isTitle(row)));
  const isHeading = (cell: string): boolean => TOKEN_OR_CONTRACT_HEADING.test(headingOf(cell));
  if (!first?.cells.some(isHeading) || first.cells.some(looksHex)) return undefined;
  return second?.cells.some(looksHex) ? first : undefined;
}

function fromRows(rows: Row[], what: ListKind): Entry[] {
  const reported = ownReportEntries(rows, what === 'token list' ? 'token' : 'contract');
  if (reported) return reported;
  const header = headerOf(rows);
  if (!header) {
    const start = rows.findIndex((row) => !isTitle(row));
    const body = start === -1 ? [] : rows.slice(start);
    return body.flatMap((row) =>
      addressesIn(row).map((text) => ({ text, where: row.where, chain: '' })),
    );
  }
  const hasSeveralColumns = header.cells.filter(Boolean).length > 1;
  const column = hasSeveralColumns ? columnOf(header, ADDRESS_HEADING, 'address') : -1;
  const idColumn = columnOf(header, CHAIN_ID_HEADING, 'chain');
  const chainColumn = idColumn === -1 ? columnOf(header, CHAIN_HEADING, 'chain') : idColumn;
  return rowsUnder(header, rows, [column, chainColumn]).flatMap((row) => {
    const { cells, where } = row;
    const isBare = cells.length === 1;
    const texts = column === -1 || isBare ? addressesIn(row) : [cells[column] ?? ''];
    const chain = isBare ? '' : (cells[chainColumn] ?? '');
    return texts.map((text) => ({ text, where, chain }));
  });
}

function isForChain(chainId: number, { chain, where }: Entry): boolean {
  const written = chain.trim().replace(ZERO_DECIMALS, '');
  if (written === '') return true;
  if (INTEGER.test(written)) return Number(written) === chainId;
  if (isNonEvmChain(written)) return false;
  const named = chainOfName(written);
  if (named !== undefined) return named === chainId;
  throw refusal(where, `${quoted(chain)} is not a chain id`, {
    next: `Write it in digits alone, such as 8453. ${MARK_AS_NOTE}`,
  });
}

/**
 * Reads a list of addresses: the Token Lists format, CSV, or one a line. Those marked for other
 * chains are left out.
 */
export function readAddressList(path: string, what: ListKind, chainId: number): ListedAddress[] {
  // hardhat-deploy keeps a file for each contract, in a folder that it marks with the chain's id.
  const isDeploymentFolder = CHAIN_FILES.some((mark) => existsSync(join(path, mark)));
  if (isDeploymentFolder) {
    const files = readdirSync(path)
      .filter((name) => VISIBLE_JSON_FILE.test(name))
      .sort();
    return files.flatMap((name) => readAddressList(join(path, name), what, chainId));
  }
  const content = readTextFile(path, what, MAX_LIST_BYTES);
  refuseTooManyValues(content, path);
  const inJson = isJson(content);
  const entries = inJson ? fromJson(content, path) : fromRows(parseRows(content, path), what);
  const listed = entries.filter((entry) => isForChain(chainId, entry));
  if (listed.length === 0) {
    const forChain = entries.length > 0 ? ` for chain ${chainId}` : '';
    throw refusal(path, `the file lists no address${forChain}`, {
      next: 'Check that this is the right file.',
    });
  }
  if (listed.length > MAX_LISTED) {
    throw refusal(path, 'the file lists too many addresses', {
      why: `The limit is ${groupDigits(MAX_LISTED)} for one chain.`,
      next: 'Split it.',
    });
  }
  return listed.map(({ text, where }) => {
    const isProse = !inJson && !looksHex(text) && /\s/.test(text);
    if (text !== '' && !isProse) return { text, where };
    throw refusal(where, 'there is no address', {
      next: inJson ? 'Give one, in quotes.' : `Give one. ${MARK_AS_NOTE}`,
    });
  });
}
