// A customer seldom says which network they used, so a ticket is looked for on all that the config
// has.
import { getTransaction } from '../../chain/chain';
import type { Hex } from '../../model/address';
import { asFailure, InputError, StuckFundsError } from '../../model/errors';
import type { ScanReport } from '../../model/reports/report';
import { groupBy, zip } from '../../model/utils/collections';
import { joinNetworks } from '../../scan/join-networks';
import { UnknownTransactionError } from '../../scan/locate-ticket';
import type { Context } from '../shared/context';
import type { ScanRequest } from '../types';

/** An endpoint or a block's number is of one chain, so it names a network as --network does. */
export function isNetworkNamed({ options }: Context, { block, fromBlock }: ScanRequest): boolean {
  const naming = [options.network, options.rpcUrl, options.chainId, fromBlock];
  return typeof block === 'number' || naming.some((value) => value !== undefined);
}

/** The default network first, if there is one. */
function networksOf(defaultContext: Context): Context[] {
  const otherNetworks = Object.values(defaultContext.config.networks).filter(
    ({ name }) => name !== defaultContext.network?.name,
  );
  const otherContexts = otherNetworks.map((network) => defaultContext.on(network));
  return defaultContext.hasEndpoint ? [defaultContext, ...otherContexts] : otherContexts;
}

const nameOf = ({ network }: Context): string => network?.name ?? 'the default endpoint';

/** Any command about a transaction of another network than the default has to name that. */
function withNetwork(report: ScanReport, defaultContext: Context, context: Context): ScanReport {
  if (context === defaultContext) return report;
  const network = nameOf(context);
  const transactions = report.transactions?.map((transaction) => ({ ...transaction, network }));
  return { ...report, transactions };
}

type Reply = 'has-it' | 'lacks-it' | StuckFundsError;

async function askFor(context: Context, hash: Hex): Promise<Reply> {
  try {
    const transaction = await getTransaction(await context.chain(), hash);
    return transaction ? 'has-it' : 'lacks-it';
  } catch (error) {
    return asFailure(error);
  }
}

/**
 * A network that could not be asked may have the transaction, so the hash is then not called wrong.
 */
function notFound(hash: Hex, replies: [Context, Reply][]): StuckFundsError {
  const lacking: string[] = [];
  const failures: string[] = [];
  for (const [context, reply] of replies) {
    if (reply === 'lacks-it') lacking.push(nameOf(context));
    else if (reply !== 'has-it') {
      failures.push(`${nameOf(context)} could not be asked: ${reply.message}.`);
    }
  }
  const asked = lacking.length > 0 ? [`It is not on ${lacking.join(', nor on ')}.`] : [];
  const why = [...asked, ...failures].join('\n');
  if (failures.length > 0) {
    return new StuckFundsError(`transaction ${hash} was not found`, {
      why,
      next: 'Mend that endpoint, and ask again.',
    });
  }
  return new InputError(`transaction ${hash} is on none of the config's networks`, {
    why,
    next: "Check the hash, and ask which network it was sent on. For one that is a year old or more, give --network and the contract's address.",
  });
}

async function networkOf(networks: Context[], hash: Hex): Promise<Context> {
  const replies = await Promise.all(networks.map((context) => askFor(context, hash)));
  const context = networks[replies.indexOf('has-it')];
  if (context) return context;
  throw notFound(hash, zip(networks, replies));
}

/**
 * Answers for each hash on the network that has it. The others are asked only if the default lacks
 * one.
 */
export async function onTheirNetworks(
  defaultContext: Context,
  { hashes, namesContracts }: { hashes: Hex[]; namesContracts: boolean },
  scanOn: (context: Context, hashes: Hex[]) => Promise<ScanReport>,
): Promise<ScanReport> {
  const networks = networksOf(defaultContext);
  if (networks.every((context) => context === defaultContext)) {
    return scanOn(defaultContext, hashes);
  }
  try {
    if (defaultContext.hasEndpoint) return await scanOn(defaultContext, hashes);
  } catch (error) {
    if (!(error instanceof UnknownTransactionError)) throw error;
  }
  const located = zip(hashes, await Promise.all(hashes.map((hash) => networkOf(networks, hash))));
  const byNetwork = groupBy(located, ([, context]) => context);
  if (namesContracts && byNetwork.size > 1) {
    throw new InputError('the transactions are on several networks', {
      why: located.map(([hash, context]) => `${hash} is on ${nameOf(context)}.`).join('\n'),
      next: 'Leave out the contracts, or ask about one network at a time.',
    });
  }
  const scans: { name: string; report: ScanReport }[] = [];
  for (const context of networks.filter((network) => byNetwork.has(network))) {
    const hashesThere = located.filter(([, network]) => network === context).map(([hash]) => hash);
    const report = withNetwork(await scanOn(context, hashesThere), defaultContext, context);
    if (byNetwork.size === 1) return report;
    scans.push({ name: nameOf(context), report });
  }
  return {
    ...joinNetworks(scans),
    transactions: scans.flatMap(({ report }) => report.transactions ?? []),
  };
}
