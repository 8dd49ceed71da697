// Etherscan's API, which Blockscout and Routescan serve too.
import { type Chain, quantity, type RpcLog } from '../../../chain/chain';
import { inChainOrder, type LogFilter, matchesAny } from '../../../chain/logs/logs';
import { type Address, type Hex, toAddress } from '../../../model/address';
import type { AssetId, Standard } from '../../../model/asset';
import { isPresent, unique } from '../../../model/utils/collections';
import { ExplorerClient, type Query } from './explorer-client';
import { blockOfReply, type ExplorerRow, listPages } from './explorer-pages';
import {
  blockOfRow,
  type HistoryIndex,
  isAddressText,
  isHash,
  joined,
  type ListedTransfer,
  type Listing,
  numberIn,
  PAGE_ROWS,
  type Span,
  tokenIn,
} from './history-index';

const ACTIONS: [action: string, standard: Standard][] = [
  ['tokentx', 'erc20'],
  ['tokennfttx', 'erc721'],
  ['token1155tx', 'erc1155'],
];

/** A `delegatecall` and its like may be listed with a value, though they pay no one. */
function isUnpaidCall({ callType, type }: ExplorerRow): boolean {
  return [callType, type].some((kind) =>
    /^(delegatecall|callcode|staticcall)$/i.test(String(kind)),
  );
}

function amountIn(row: ExplorerRow, standard: Standard): bigint | undefined {
  if (standard === 'erc721') return 1n;
  return numberIn(standard === 'erc1155' ? row.tokenValue : row.value);
}

function listedOf(row: ExplorerRow, standard: Standard): ListedTransfer | undefined {
  if (isUnpaidCall(row) || row.isError === '1') return undefined;
  const { hash = row.transactionHash, from, contractAddress } = row;
  // The payment that creates a contract has no recipient but that contract.
  const to = row.to || (standard === 'native' ? contractAddress : undefined);
  const isNft = standard === 'erc721' || standard === 'erc1155';
  const amount = amountIn(row, standard);
  const tokenId = isNft ? numberIn(row.tokenID) : null;
  const token = tokenIn(contractAddress, standard);
  if (!isHash(hash) || !isAddressText(from) || !isAddressText(to)) return undefined;
  if (amount === undefined || tokenId === undefined || token === undefined) return undefined;
  return {
    standard,
    token,
    tokenId,
    amount,
    from: toAddress(from),
    to: toAddress(to),
    block: blockOfReply(row),
    transaction: hash.toLowerCase(),
  };
}

function logOf(row: ExplorerRow): RpcLog | undefined {
  const { address, data, transactionHash } = row;
  // Blockscout fills the topics up to four with nulls.
  const topics = Array.isArray(row.topics) ? row.topics.filter(isHash) : [];
  const isData = typeof data === 'string' && /^0x[0-9a-f]*$/i.test(data);
  if (!isAddressText(address) || !isHash(transactionHash) || !isData) return undefined;
  const place = {
    blockNumber: quantity(blockOfReply(row)),
    logIndex: quantity(numberIn(row.logIndex) ?? 0),
  };
  return { address, topics, data, transactionHash, ...place };
}

type TopicValue = [position: number, value: Hex];

function logQuery(contract: Address | undefined, topics: TopicValue[]): Query {
  const query: Query = { module: 'logs', action: 'getLogs' };
  if (contract) query.address = contract;
  for (const [position, value] of topics) query[`topic${position}`] = value;
  // Each pair of topics needs an operator of its own, such as `topic0_1_opr`.
  for (const [index, [first]] of topics.entries()) {
    for (const [second] of topics.slice(index + 1)) query[`topic${first}_${second}_opr`] = 'and';
  }
  return query;
}

/**
 * An explorer takes one address, and one value for each topic, so there is a query for each
 * contract and event. A later topic with several values is left out here, and applied to the reply.
 */
function logQueries({ address, topics = [] }: LogFilter): Query[] {
  const [events, ...laterTopics] = topics;
  const fixed: TopicValue[] = [];
  for (const [index, values] of laterTopics.entries()) {
    if (values?.length === 1) fixed.push([index + 1, values[0] as Hex]);
  }
  const queries: Query[] = [];
  for (const contract of address ?? [undefined]) {
    for (const event of events ?? [undefined]) {
      const topicValues: TopicValue[] = event ? [[0, event], ...fixed] : fixed;
      queries.push(logQuery(contract, topicValues));
    }
  }
  return queries;
}

async function listAccount(
  client: ExplorerClient,
  query: Query,
  standard: Standard,
  span: Span,
): Promise<Listing<ListedTransfer>> {
  const { rows, reached } = await listPages(client, { module: 'account', ...query }, span);
  return { rows: rows.map((row) => listedOf(row, standard)).filter(isPresent), reached };
}

/**
 * One page of all an account's tokens is cheaper than a list for each token, so that is tried
 * first. A busy account does not fit the page.
 */
async function listTokens(
  client: ExplorerClient,
  query: Query,
  standard: Standard,
  span: Span,
  tokens: Address[],
): Promise<Listing<ListedTransfer>> {
  if (tokens.length > 1) {
    const onePage = { ...span, mostRows: PAGE_ROWS };
    const { rows, reached } = await listAccount(client, query, standard, onePage);
    if (reached === span.to) {
      return { rows: rows.filter((row) => tokens.includes(row.token as Address)), reached };
    }
  }
  const listings = tokens.map((token) =>
    listAccount(client, { ...query, contractaddress: token }, standard, span),
  );
  return joined(await Promise.all(listings), blockOfRow, span.to);
}

async function listTransfers(
  client: ExplorerClient,
  address: Address,
  span: Span,
  assets: AssetId[] | undefined,
): Promise<Listing<ListedTransfer>> {
  const listings = ACTIONS.map(([action, standard]) => {
    if (!assets) return listAccount(client, { action, address }, standard, span);
    const ofStandard = assets.filter((asset) => asset.standard === standard);
    const tokens = unique(ofStandard.map(({ token }) => token as Address));
    return listTokens(client, { action, address }, standard, span, tokens);
  });
  return joined(await Promise.all(listings), blockOfRow, span.to);
}

async function listPayments(
  client: ExplorerClient,
  address: Address,
  span: Span,
): Promise<Listing<ListedTransfer>> {
  const [outermost, internal] = await Promise.all([
    listAccount(client, { action: 'txlist', address }, 'native', span),
    listAccount(client, { action: 'txlistinternal', address }, 'native', span),
  ]);
  for (const row of internal.rows) row.isInternal = true;
  const { rows, reached } = joined([outermost, internal], blockOfRow, span.to);
  return { rows: rows.filter(({ amount }) => amount > 0n), reached };
}

async function listCalls(
  client: ExplorerClient,
  address: Address,
  span: Span,
): Promise<Listing<ListedTransfer>> {
  const { rows, reached } = await listAccount(
    client,
    { action: 'txlist', address },
    'native',
    span,
  );
  return { rows: rows.filter(({ to }) => to === address), reached };
}

async function hasBlock(
  client: ExplorerClient,
  block: number,
  parties: Address[],
): Promise<boolean> {
  const range = { startblock: block, endblock: block, page: 1, offset: 1 };
  for (const address of parties) {
    const rows = await client.ask({ module: 'account', action: 'txlist', address, ...range });
    if (rows.length > 0) return true;
  }
  return false;
}

async function listLogs(
  client: ExplorerClient,
  filter: LogFilter,
  span: Span,
): Promise<Listing<RpcLog>> {
  const listings = logQueries(filter).map((query) => listPages(client, query, span));
  const { rows, reached } = joined(await Promise.all(listings), blockOfReply, span.to);
  const logs = rows.map(logOf).filter(isPresent);
  return { rows: inChainOrder(logs.filter((log) => matchesAny([filter], log))), reached };
}

async function findCreation(client: ExplorerClient, contract: Address): Promise<Hex | undefined> {
  const query = { module: 'contract', action: 'getcontractcreation', contractaddresses: contract };
  const [row] = await client.ask(query);
  return isHash(row?.txHash) ? row.txHash : undefined;
}

export function openExplorer(chain: Chain, api: string): HistoryIndex {
  const client = new ExplorerClient(chain, api);
  return {
    name: `the explorer at ${client.label}`,
    host: client.label,
    transfers: (account, span, assets) => listTransfers(client, account, span, assets),
    payments: (account, span) => listPayments(client, account, span),
    calls: (contract, span) => listCalls(client, contract, span),
    hasBlock: (block, parties) => hasBlock(client, block, parties),
    listsInternal: () => !client.hasUntracedBlocks,
    logs: (filter, span) => listLogs(client, filter, span),
    creation: (contract) => findCreation(client, contract),
  };
}
