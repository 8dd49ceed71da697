import { shippedArtifact } from '../../chain/contracts/artifacts';
import { didYouMean } from '../../input/suggest';
import { InputError } from '../../model/errors';
import { plainText } from '../../model/utils/text';

interface Entry {
  summary: string;
  /** Arguments that may be left out, with what stands for them. */
  defaults?: Record<string, string>;
  /** It is deployed behind a UUPS proxy, and takes its arguments in `initialize`. */
  upgradeable?: boolean;
  needsErc1820?: boolean;
}

const CATALOG: Record<string, Entry> = {
  ReleasableVault: {
    summary: 'Accepts the native coin, ERC-20s and NFTs and lets its admin send them on',
  },
  BulkSender: {
    summary: 'Sends the native coin, ERC-20s and NFTs to many recipients, for a fee; upgradeable',
    upgradeable: true,
  },
  UnstuckToken: { summary: 'An ERC-20 whose owner can return what is sent to its address' },
  GuardedToken: {
    summary: 'An ERC-20 that refuses to go to any contract that its owner has not listed',
  },
  ERC223Token: {
    summary: 'A token that tells a contract of each transfer, and reverts if it does not listen',
  },
  CallableToken: {
    summary: 'An ERC-20 with transferAndCall and approveAndCall, and an optional fee',
    defaults: { decimals: '18', feeBps: '0' },
  },
  ERC777Token: {
    summary: 'An ERC-777 with ERC-20, operators and delegates',
    defaults: { granularity: '1', defaultOperators: '' },
    needsErc1820: true,
  },
  OneDestinationAuthorizer: {
    summary: "Lets an ERC777Token holder's delegate send to one address only",
  },
  ServiceEscrow: {
    summary: 'Takes payments in one token for listed services, and knows what it owes',
  },
  LockMint: {
    summary: 'Mints its own ERC-777 to those who lock another',
    defaults: {
      startTimeReward: '5760',
      maxTimeReward: '161280',
      failsafeBlocks: '0',
      name: 'LockMint',
      symbol: 'MINT',
    },
    needsErc1820: true,
  },
};

/** These come from --admin, --disallow and --immutable. */
const FROM_FLAGS = ['admin', 'disallowedTokens', 'mutableList'];

export interface Parameter {
  name: string;
  type: string;
  default?: string | undefined;
}

export interface Shipped extends Omit<Entry, 'defaults'> {
  name: string;
  /** Every parameter, those from flags included. */
  parameters: Parameter[];
}

function shippedNamed(name: string): Shipped {
  const { defaults, ...entry } = CATALOG[name] as Entry;
  const { abi } = shippedArtifact(name);
  const fragment = abi.find((item) =>
    entry.upgradeable ? item.name === 'initialize' : item.type === 'constructor',
  );
  const parameters = (fragment?.inputs ?? []).map((input): Parameter => {
    const bare = (input.name ?? '').replace(/_$/, '');
    return { name: bare, type: input.type ?? '', default: defaults?.[bare] };
  });
  return { name, ...entry, parameters };
}

export const shippedContracts = (): Shipped[] => Object.keys(CATALOG).map(shippedNamed);

export const argumentsOf = ({ parameters }: Shipped): Parameter[] =>
  parameters.filter(({ name }) => !FROM_FLAGS.includes(name));

export function usageOf(shipped: Shipped): string {
  const placeholders = argumentsOf(shipped).map((parameter) =>
    parameter.default === undefined ? `<${parameter.name}>` : `[${parameter.name}]`,
  );
  return [shipped.name, ...placeholders].join(' ');
}

export function findShipped(typed: string): Shipped | undefined {
  const name = Object.keys(CATALOG).find(
    (listed) => listed.toLowerCase() === typed.trim().toLowerCase(),
  );
  return name === undefined ? undefined : shippedNamed(name);
}

export function requireShipped(typed: string): Shipped {
  const shipped = findShipped(typed);
  if (shipped) return shipped;
  throw new InputError(`no shipped contract is named "${plainText(typed, 40)}"`, {
    next: `${didYouMean(typed, Object.keys(CATALOG))} See them all: stuck-funds deploy --list`,
  });
}
