// An explorer with Etherscan's API, and Alchemy's transfers API, over a ledger of transactions.
// Either takes faults: `upTo` a block, `omit` some hashes, `blame` { hash: sender }, and `invent`
// [rows]. The transfers API also takes `pastHead`, a number of refusals. The explorer takes
// `blockscout` and `untraced`.
import { AbiCoder, id, toQuantity } from 'ethers';
import { rpcError, serve } from './gateway';

export const EXPLORER_KEY = 'SECRETEXPLORERKEY1234567890';
const TRANSFER = id('Transfer(address,address,uint256)');
const SINGLE = id('TransferSingle(address,address,address,uint256,uint256)');
/** Sends a transaction in every block of a busy chain. */
export const PASSER_BY = `0x${'b5'.repeat(20)}`;
export const passingHash = (block) => id(`passing ${block}`);
const account = (topic) => `0x${topic.slice(26)}`;

function tokenMove({ address: token, topics, data }) {
  const parties = (at) => ({ token, from: account(topics[at]), to: account(topics[at + 1]) });
  if (topics[0] === TRANSFER && topics.length === 3)
    return { kind: 'erc20', ...parties(1), amount: BigInt(data) };
  if (topics[0] === TRANSFER)
    return { kind: 'erc721', ...parties(1), tokenId: BigInt(topics[3]), amount: 1n };
  if (topics[0] !== SINGLE) return [];
  const [tokenId, amount] = AbiCoder.defaultAbiCoder().decode(['uint256', 'uint256'], data);
  return { kind: 'erc1155', ...parties(2), tokenId, amount };
}

const believed = (entries, { upTo = Number.POSITIVE_INFINITY, omit = [] } = {}) =>
  entries.filter(({ block, tx }) => block <= upTo && !omit.includes(tx.hash));

function movesIn(entries, faults = {}) {
  const moves = believed(entries, faults).flatMap(({ block, tx, receipt, traces }) => {
    const inner = traces.filter(
      ({ traceAddress, action }) =>
        traceAddress.length > 0 &&
        (action.callType === 'call' || faults.blockscout) &&
        BigInt(action.value ?? 0) > 0n,
    );
    return [
      { kind: 'external', from: tx.from, to: tx.to, amount: BigInt(tx.value) },
      ...inner.map(({ action }) => ({ ...action, kind: 'internal', amount: BigInt(action.value) })),
      ...receipt.logs.flatMap(tokenMove),
    ].map((move) => ({
      ...move,
      from: faults.blame?.[tx.hash]?.toLowerCase() ?? move.from,
      block,
      hash: tx.hash,
    }));
  });
  return [...moves, ...(faults.invent ?? [])].sort((a, b) => a.block - b.block);
}

/**
 * There are too many of the passer-by's transactions to list, so only a query for one block gets
 * one.
 */
const passingIn = (first, last, faults) =>
  first === last && first <= (faults?.upTo ?? first)
    ? [
        {
          kind: 'external',
          from: PASSER_BY,
          to: PASSER_BY,
          amount: 0n,
          block: first,
          hash: passingHash(first),
        },
      ]
    : [];

export const transfersApi = (ledger, faults) => async (query) => {
  const {
    fromBlock,
    toBlock,
    fromAddress,
    toAddress,
    contractAddresses,
    category,
    maxCount,
    pageKey = 0,
  } = query;
  if (faults?.pastHead > 0 && faults.pastHead--) return rpcError('toBlock is past head', -32602);
  if (faults?.noInternal && category.includes('internal'))
    return rpcError("The 'internal' category is only supported for ETH and MATIC.", -32602);
  const all = [
    ...movesIn(await ledger(), faults),
    ...passingIn(Number(fromBlock), Number(toBlock), faults),
  ].filter(
    ({ kind, block, from, to, token, amount }) =>
      category.includes(kind) &&
      block >= Number(fromBlock) &&
      block <= Number(toBlock) &&
      (fromAddress ?? from) === from &&
      (toAddress ?? to) === to &&
      (!token || (contractAddresses?.includes(token) ?? true)) &&
      (amount > 0n || query.excludeZeroValue === false),
  );
  if (query.order === 'desc') all.reverse();
  const end = Number(pageKey) + Math.min(Number(maxCount), faults?.pageSize ?? 1000);
  const transfers = all
    .slice(Number(pageKey), end)
    .map(({ kind, block, hash, from, to, token, tokenId, amount }) => ({
      ...{
        blockNum: toQuantity(block),
        hash,
        from,
        to,
        category: kind,
        value: Number(amount) / 1e18,
      },
      tokenId: kind === 'erc721' ? toQuantity(tokenId) : null,
      erc1155Metadata:
        kind === 'erc1155' ? [{ tokenId: toQuantity(tokenId), value: toQuantity(amount) }] : null,
      rawContract: {
        address: token ?? null,
        value: tokenId === undefined ? toQuantity(amount) : null,
      },
    }));
  return { result: { transfers, ...(end < all.length && { pageKey: `${end}` }) } };
};

const KINDS = {
  tokentx: 'erc20',
  tokennfttx: 'erc721',
  token1155tx: 'erc1155',
  txlist: 'external',
  txlistinternal: 'internal',
};
const PER_SECOND = 3;

function rowsFor(entries, query, faults) {
  const { action, address, contractaddress } = query;
  if (action === 'getcontractcreation') {
    const created = believed(entries, faults).filter(({ receipt, traces }) =>
      [receipt.contractAddress, ...traces.map(({ result }) => result?.address)].includes(
        query.contractaddresses,
      ),
    );
    return created.map(({ tx }) => ({ txHash: tx.hash }));
  }
  const [first, last] = [query.startblock ?? query.fromBlock, query.endblock ?? query.toBlock].map(
    Number,
  );
  const inRange = ({ block }) => block >= first && block <= last;
  if (action === 'getLogs') {
    const logs = believed(entries, faults)
      .filter(inRange)
      .flatMap(({ receipt }) => receipt.logs);
    return logs
      .filter((log) => (address ?? log.address) === log.address)
      .filter(({ topics }) =>
        [0, 1, 2, 3].every((at) => (query[`topic${at}`] ?? topics[at]) === topics[at]),
      )
      .map((log) => ({ ...log, logIndex: log.logIndex === '0x0' ? '0x' : log.logIndex }));
  }
  return [...movesIn(entries, faults), ...passingIn(first, last, faults)]
    .filter(
      (move) =>
        inRange(move) && move.kind === KINDS[action] && [move.from, move.to].includes(address),
    )
    .filter(({ token }) => (contractaddress ?? token) === token)
    .map(({ block, hash, from, to, token, tokenId, amount, callType }) => ({
      ...(faults?.blockscout && { callType }),
      ...{
        blockNumber: `${block}`,
        hash,
        from,
        to: to ?? '',
        contractAddress: token ?? '',
        isError: '0',
      },
      ...{ value: `${amount}`, tokenValue: `${amount}`, tokenID: tokenId?.toString() },
    }));
}

/** `seen.refused` counts the requests that came faster than the free plan allows. */
export async function startExplorer(ledger, { faults, refusal, until }) {
  const seen = { requests: [], refused: 0 };
  async function reply(query) {
    const notOk = (result) => ({ status: '0', message: 'NOTOK', result });
    seen.requests.push({ ...query, time: Date.now() });
    if (refusal) return notOk(refusal);
    if (query.apikey !== EXPLORER_KEY) return notOk(`Invalid API Key (#err2)|${query.apikey}`);
    if (query.chainid !== '1') return notOk('Missing or unsupported chainid parameter');
    if (Date.now() - seen.requests.at(-1 - PER_SECOND)?.time < 900 && ++seen.refused)
      return notOk('Max calls per sec rate limit reached (3/sec)');
    const isPaged = !faults?.blockscout || query.action !== 'getLogs';
    const [page, offset] = isPaged
      ? [Number(query.page ?? 1), Number(query.offset ?? 1000)]
      : [1, 1000];
    const result = rowsFor(await ledger(), query, faults).slice((page - 1) * offset, page * offset);
    if (faults?.untraced && query.action === 'txlistinternal')
      return {
        status: '2',
        message: 'Some internal transactions have not yet been processed',
        result,
      };
    return result.length > 0
      ? { status: '1', message: 'OK', result }
      : { status: '0', message: 'No transactions found', result };
  }
  const { url } = await serve(async (_body, request, response) => {
    const query = Object.fromEntries(new URL(request.url, 'http://127.0.0.1').searchParams);
    response.end(JSON.stringify(await reply(query)));
  }, until);
  return {
    url: `${url}/api`,
    seen,
    env: { STUCK_FUNDS_EXPLORER_URL: `${url}/api`, ETHERSCAN_API_KEY: EXPLORER_KEY },
  };
}
