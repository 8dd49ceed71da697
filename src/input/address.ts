import { checksum, toAddress } from '../model/address';
import { chainOfHost, chainOfPrefix } from './chain-hints';
import { quoted, refusal, trimPasted } from './typed-text';

export type AddressInput = { address: string; chainId?: number } | { name: string };

const COPY_AGAIN = 'Copy the whole address again from its source.';
const PASTE_ALONE = 'Paste the address alone.';
/** What a spreadsheet makes of an address: `1.23E+47`, `1,23E+47`. */
const SPREADSHEET_NUMBER = /^\d+([.,]\d+)?e[+-]\d+$|^\d+[.,]\d+e\d+$/i;
/**
 * Up to 36 characters with a letter among them, as in `usdc-vault`. What may be part of an address
 * is no name: `0xab12`, `0x` and 16 more characters, or 16 hex digits alone.
 */
const CONFIG_NAME =
  /^(?!0x[0-9a-f]*$)(?!0x[0-9a-z]{16})(?![0-9a-f]{16,}$)(?=.*\p{L})[\p{L}\p{N}][\p{L}\p{N}_-]{0,35}$/iu;
/** An ENS name: `pay.alice.eth`. U+200D joins emoji, which ENS allows. */
const DOTTED_NAME =
  /^(?:(?:[\p{L}\p{N}\p{M}\p{So}\p{Sk}_$-]|(?<=[\p{So}\p{Sk}\p{M}])\u200d)+\.)+\p{L}[\p{L}\p{N}]*$/u;
/** Enough hex digits in a row to be most of an address, or half of a key. */
const LONG_HEX_RUN = /[0-9a-f]{32}/i;
/** A chain and an address: `eth:0x…`, `eip155:1:0x…`. */
const PREFIXED_ADDRESS = /^([a-z][a-z0-9-]*(?::\w+)?):\s*(0x.*)$/i;
/** 0x is required: wallets export private keys without it, and a hash goes to the endpoint. */
const HASH = /^0x[0-9a-f]{64}$/i;
/** `/tx/0x…`, with exactly 64 digits. */
const HASH_IN_URL = /\/(?:tx|txs|transactions?)\/(0x[0-9a-f]{64})(?![0-9a-z])/i;
/** `/tx/`, or a hash anywhere. */
const TRANSACTION_IN_URL = /\/(tx|txs|transactions?)\/|0x[0-9a-f]{64}/i;
/** A part of a URL that begins with 0x, and any chain prefix: `/address/0x…`, `?safe=eth:0x…`. */
const ADDRESS_IN_URL = /[/=#?,](?:([\w:-]+):)?(0x[^/?#&,]*)/gi;
/** `etherscan.io/address/…` */
const URL_WITHOUT_SCHEME = /^[\w-]+(\.[\w-]+)+\//;
const HTTP_URL = /^https?:\/\/\S+$/i;
/** As in `0x7099…79C8` or `0x7099...79C8`. */
const ELLIPSIS = /…|\.\./;
const VISIBLE_ASCII = /[!-~]/;

/** Reads an address in any form that people paste, or a name for the caller to look up. */
export function parseAddressInput(text: string, where?: string): AddressInput {
  const value = trimPasted(text, where);
  if (value === '') {
    throw refusal(where, 'the address is empty', { next: 'Give 0x and 40 hex digits.' });
  }
  if (SPREADSHEET_NUMBER.test(value)) {
    throw refusal(where, `${quoted(value)} is a number, not an address`, {
      why: 'A spreadsheet probably turned the address into a number, and its digits are lost.',
      next: 'Format the column as text, and paste the address again.',
    });
  }
  if (isName(value)) return { name: value };
  const url = asUrl(value);
  if (url) return addressInUrl(url, where);
  const [, prefix, hex] = PREFIXED_ADDRESS.exec(value) ?? [];
  if (prefix && hex) {
    return { address: checksummed(hex, where), chainId: requireChain(prefix, where) };
  }
  return { address: checksummed(value, where) };
}

export function parseAddress(text: string, where?: string): string {
  const input = parseAddressInput(text, where);
  if ('address' in input) return input.address;
  throw refusal(where, `${quoted(input.name)} is not an address`, {
    why: 'Names are not accepted here.',
    next: 'Give 0x and 40 hex digits.',
  });
}

/** Reads a transaction hash, or its explorer URL. */
export function parseHash(text: string, where?: string): string {
  const value = trimPasted(text, where);
  const url = asUrl(value);
  const hash = url ? HASH_IN_URL.exec(url.pathname + url.hash)?.[1] : HASH.exec(value)?.[0];
  if (hash) return hash.toLowerCase();
  throw refusal(where, `${quoted(value)} is not a transaction hash`, {
    why: 'A hash is 0x and 64 hex digits.',
    next: "Paste the hash, or the URL of the transaction's page on an explorer.",
  });
}

/**
 * Whether text can be a config name or an ENS name, and cannot be taken for an address or a key.
 */
export function isName(text: string): boolean {
  return (
    text.length <= 255 &&
    !LONG_HEX_RUN.test(text) &&
    (CONFIG_NAME.test(text) || DOTTED_NAME.test(text))
  );
}

function asUrl(value: string): URL | undefined {
  const full = URL_WITHOUT_SCHEME.test(value) ? `https://${value}` : value;
  return HTTP_URL.test(full) && URL.canParse(full) ? new URL(full) : undefined;
}

function addressInUrl(url: URL, where: string | undefined): AddressInput {
  // %3A is the colon after a chain prefix.
  const tail = (url.pathname + url.search + url.hash).replace(/%3a/gi, ':');
  if (TRANSACTION_IN_URL.test(tail)) {
    throw refusal(where, 'the URL is of a transaction, not an address', {
      why: 'A transaction involves several addresses.',
      next: PASTE_ALONE,
    });
  }
  const matches = [...tail.matchAll(ADDRESS_IN_URL)];
  const mentioned = new Set(tail.toLowerCase().match(/0x[0-9a-f]{40}/g));
  if (mentioned.size > 1) {
    throw refusal(where, 'the URL holds more than one address', {
      why: 'Any of them could be the one that you mean.',
      next: PASTE_ALONE,
    });
  }
  const [address] = matches.map(([, , hex = '']) => checksummed(hex, where));
  if (!address) throw refusal(where, 'the URL holds no address', { next: PASTE_ALONE });
  const chains = new Set(
    matches.map(([, prefix]) => (prefix ? requireChain(prefix, where) : undefined)),
  );
  chains.add(chainOfHost(url.hostname));
  chains.delete(undefined);
  if (chains.size > 1) {
    throw refusal(where, 'the URL names more than one chain', { next: PASTE_ALONE });
  }
  const [chainId] = chains;
  return chainId === undefined ? { address } : { address, chainId };
}

function requireChain(prefix: string, where: string | undefined): number {
  const chainId = chainOfPrefix(prefix);
  if (chainId !== undefined) return chainId;
  throw refusal(where, `${quoted(prefix)} is not a known chain prefix`, {
    why: 'The address is meant for one chain, and it cannot be checked that this is the one in use.',
    next: 'Write eip155:<chain id>:0x…, or check the chain yourself and drop the prefix.',
  });
}

function checksummed(value: string, where: string | undefined): string {
  const digits = value.replace(/^0x/i, '');
  if (/^[0-9a-f]{64}$/i.test(digits)) {
    throw refusal(where, 'the value has 64 hex digits, and an address has 40', {
      why: 'It may be a transaction hash or a private key, so it is not shown.',
      next: 'Give the address. If that was a key, clear it from wherever you typed it.',
    });
  }
  if (!/^[0-9a-f]*$/i.test(digits)) throw notHex(value, where);
  if (digits.length !== 40) {
    throw refusal(where, `the address is too ${digits.length < 40 ? 'short' : 'long'}`, {
      why: `An address has 40 hex digits, and this has ${digits.length}.`,
      next: COPY_AGAIN,
    });
  }
  const address = checksum(toAddress(`0x${digits}`));
  const isMixedCase = /[a-f]/.test(digits) && /[A-F]/.test(digits);
  if (isMixedCase && address !== `0x${digits}`) {
    // The corrected casing is withheld: pasting it back would pass the typo.
    throw refusal(where, `0x${digits} has a bad checksum`, {
      why: 'Its capital letters do not match its digits, so a character is probably wrong.',
      next: COPY_AGAIN,
    });
  }
  return address;
}

function notHex(value: string, where: string | undefined): Error {
  if (!/^0x/i.test(value)) {
    return refusal(where, `${quoted(value)} is not an address or a name`, {
      next: 'Give 0x and 40 hex digits, an explorer URL, or a name.',
    });
  }
  if (ELLIPSIS.test(value)) {
    return refusal(where, 'the address is abbreviated', {
      why: 'Its middle is left out.',
      next: COPY_AGAIN,
    });
  }
  const index = value.slice(2).search(/[^0-9a-f]/i) + 2;
  const code = (value.codePointAt(index) ?? 0).toString(16).toUpperCase().padStart(4, '0');
  const character = VISIBLE_ASCII.test(value.charAt(index))
    ? `"${value.charAt(index)}"`
    : `U+${code}`;
  return refusal(where, 'the address has a character that is not a hex digit', {
    why: `Character ${index + 1} is ${character}.`,
    next: COPY_AGAIN,
  });
}
