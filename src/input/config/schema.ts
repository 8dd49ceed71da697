import { z } from 'zod';
import { didYouMean } from '../suggest';
import { quoted } from '../typed-text';

export const CONFIG_VERSION = 1;
/** `base`, `vault-v1.2`. */
const KEY_NAME = /^[\p{L}\p{N}][\p{L}\p{N}._-]{0,35}$/u;

/**
 * Keys match whatever their letter case, and with or without separators: chainId, CHAIN_ID,
 * chain-id.
 */
export function foldKey(key: string): string {
  return key.toLowerCase().replace(/[\s_-]/g, '');
}

export const NAME_RULE = 'up to 36 letters, digits, dots, dashes and underscores';
export const isKeyName = (name: string): boolean => KEY_NAME.test(name);

export function isMapping(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

function expected(kind: string): { error: (issue: { input?: unknown }) => string } {
  return {
    error: ({ input }) =>
      input === undefined || input === null ? `${kind} is missing` : `expected ${kind}`,
  };
}

function report(context: z.RefinementCtx, key: string, message: string, next: string): void {
  context.addIssue({ code: 'custom', path: [key], message, params: { next } });
}

/** Rewrites a mapping's keys. `rename` reports and drops a key by returning nothing. */
function withKeys<T extends z.ZodType>(
  schema: T,
  rename: (key: string, context: z.RefinementCtx) => string | undefined,
): z.ZodType<z.output<T>> {
  return z.preprocess((input, context) => {
    if (!isMapping(input)) return input;
    const usedKeys = new Set<string>();
    const entries: [string, unknown][] = [];
    for (const [written, value] of Object.entries(input)) {
      const key = rename(written, context);
      if (key === undefined) continue;
      if (usedKeys.has(key.toLowerCase())) {
        report(
          context,
          written,
          'the key is given twice',
          'Keep one: letter case does not tell keys apart.',
        );
      }
      usedKeys.add(key.toLowerCase());
      // A heading with nothing under it reads as null.
      entries.push([key, value ?? undefined]);
    }
    return Object.fromEntries(entries);
  }, schema);
}

/** A mapping with fixed keys. */
function section<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const keys = Object.keys(shape);
  const offered = keys.filter((key) => key !== '$schema');
  return withKeys(
    z.strictObject(shape, expected('a mapping of keys to values')),
    (written, context) => {
      const key = keys.find((candidate) => foldKey(candidate) === foldKey(written));
      if (key === undefined) report(context, written, 'unknown key', didYouMean(written, offered));
      return key;
    },
  );
}

/** A mapping whose keys the user chooses. */
function named<T extends z.ZodType>(
  value: T,
  orAddresses = false,
): z.ZodType<Record<string, z.output<T>>> {
  return withKeys(
    z.record(z.string(), value, expected('a mapping of names to values')),
    (written, context) => {
      const name = written.trim();
      if (isKeyName(name) || (orAddresses && /^0x/i.test(name))) return name;
      report(
        context,
        written,
        `${quoted(name)} cannot be a name`,
        `Put the name before the colon, in ${NAME_RULE}.`,
      );
      return undefined;
    },
  );
}

function text(kind: string): z.ZodString {
  return z.string(expected(kind)).trim().min(1, `${kind} is missing`);
}

// YAML and JSON numbers arrive as text, so that no digit is lost before they are checked.
const integer = z.union([z.number(), z.string()], expected('a whole number'));
const address = z.string({
  error: (issue) =>
    typeof issue.input === 'number' || typeof issue.input === 'bigint'
      ? 'the address is a number: put it in quotes'
      : expected('an address').error(issue),
});
const tokens = z.array(address, expected('a list of tokens, such as [usdc, eth]'));
const url = text('a URL');

const contract = section({
  address,
  fromBlock: integer.optional().describe('The block that scans of this contract start from.'),
  expects: tokens.optional().describe('Tokens that it is meant to hold: addresses, names, or eth.'),
});

const network = section({
  url: z
    .union(
      [url, z.array(url).min(1, 'the list of URLs is empty')],
      expected('a URL or a list of URLs'),
    )
    .describe(`The endpoint, or several for failover. \${NAME} is read from the environment.`),
  chainId: integer.optional().describe('The chain that the endpoint must be on.'),
  explorer: url
    .optional()
    .describe(
      'An explorer to list history with: etherscan, blockscout, routescan, or a URL that ends with /api. Any other URL is a site to link to.',
    ),
  tokens: tokens.optional().describe('Tokens that every scan checks.'),
  ignore: tokens.optional().describe('Tokens that an audit passes over, such as spam.'),
  thresholds: named(z.union([z.number(), z.string()], expected('an amount')), true)
    .optional()
    .describe('By token: an audit reports only amounts above this, in whole tokens.'),
  refundWallets: z
    .array(address, expected('a list of addresses or names'))
    .optional()
    .describe(
      "Accounts that pay refunds, besides a contract's admins. What they have paid a sender counts.",
    ),
  addresses: named(address).optional().describe('Names for addresses on this network.'),
  contracts: named(z.union([address, contract], expected('an address or a mapping with one')))
    .optional()
    .describe('Your contracts, by name.'),
});

export const configSchema = section({
  $schema: z.string(expected('text')).optional(),
  version: integer.optional().describe(`The version of this format: ${CONFIG_VERSION}.`),
  defaultNetwork: text('the name of a network')
    .optional()
    .describe('The network to use without --network.'),
  stateDir: text('a path').optional().describe('Where state is kept, relative to this file.'),
  addresses: named(address).optional().describe('Names for addresses on every network.'),
  networks: named(network).optional().describe('Networks, by name.'),
});

export type WrittenConfig = z.output<typeof configSchema>;
export type WrittenNetwork = z.output<typeof network>;
