// A chain that forks in its last blocks, and an endpoint and an explorer for it whose faults are
// given as data.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { toQuantity } from 'ethers';
import fc from 'fast-check';
import { mined } from './chain';
import { scratchFile } from './cli';
import { deploy } from './contracts';
import { rpcError, serve, startGateway } from './gateway';
import { oldContract } from './long-history';
import { postJson } from './post';
import { approved, ETHER } from './world';

/** Some nodes stop at this many logs, and do not say so. */
const LOG_CAP = 25;
/** A scan that has read for this long saves its progress. */
const SLOW_MS = 2100;

/**
 * Up to `forkedAt` every bank has the same transactions. `ending` has to take the same number of
 * blocks in each.
 */
async function bankEndingWith(ending) {
  const create = ({ admin }) => deploy(admin, 'SilentBank');
  const story = await oldContract({ transfers: 6, payments: 2, tokens: 3, create });
  const { chain, holder, tokens, mistakes } = story;
  const newToken = await deploy(chain.minter, 'TestERC20', 'NEW', 18);
  const depositor = chain.users[14];
  await approved(tokens[2], depositor, holder, ETHER);
  const deposits = [];
  for (let n = 0; n < LOG_CAP - 5; n += 1)
    deposits.push(await mined(holder.connect(depositor).deposit(tokens[2], depositor, 1000n)));
  await chain.wait(5);
  const coinRefund = await story.returnByHand(mistakes[6]);
  await chain.wait(5);
  await story.mistake(tokens[1], chain.dave, 3n * ETHER);
  await chain.wait(0.1);
  const forkedAt = await chain.head();
  await ending(story, newToken);
  const tip = await chain.head();
  await chain.wait(2);
  return {
    ...story,
    forkedAt,
    tip,
    hashes: [...mistakes, story.returned, coinRefund, deposits[0]].map(({ hash }) => hash),
    list: scratchFile('tokens.txt', [...tokens, newToken].map(({ target }) => target).join('\n')),
  };
}

/**
 * The two sides of a reorg. The same balance has other senders on each, so that no sum gives a mix
 * of them away.
 */
export async function forkedBank() {
  const [orphaned, final] = await Promise.all([
    bankEndingWith(async ({ chain, tokens, mistakes, mistake, returnByHand }, newToken) => {
      await mistake(newToken, chain.users[12], ETHER);
      await mistake(null, chain.users[12], 2n * ETHER);
      await returnByHand(mistakes[1]);
      await mistake(tokens[0], chain.users[12], 5n * ETHER);
    }),
    bankEndingWith(async ({ chain, tokens, mistakes, mistake, returnByHand }, newToken) => {
      await mistake(newToken, chain.users[13], ETHER);
      await mistake(null, chain.users[13], 2n * ETHER);
      await returnByHand(mistakes[4]);
      await mistake(tokens[0], chain.users[13], 5n * ETHER);
    }),
  ]);
  return { orphaned, final, replies: new Map() };
}

const REFUSALS = {
  internal: rpcError('internal error', -32603),
  aborted: rpcError('execution aborted (timeout = 5s)'),
  noHeader: rpcError('header not found'),
  noState: rpcError('missing trie node'),
  tooFast: rpcError('rate limit exceeded', -32005),
  spent: rpcError('daily request count exceeded', -32005),
  noResult: { result: null },
};
const EXPLORER_REFUSALS = {
  timeout: {
    status: '0',
    message: 'NOTOK',
    result: 'Query Timeout occured. Please select a smaller result dataset',
  },
  unexplained: { status: '0', message: 'NOTOK', result: 'Error!' },
  spent: { status: '0', message: 'NOTOK', result: 'Max daily rate limit reached' },
  noResult: { status: '1', message: 'OK', result: null },
};
const METHODS = [
  ...[
    'eth_getLogs',
    'eth_call',
    'eth_getCode',
    'eth_getBalance',
    'eth_getStorageAt',
    'eth_getBlock',
  ],
  ...[
    'eth_getTransactionByHash',
    'eth_getTransactionReceipt',
    'eth_getTransactionCount',
    'trace_',
    'eth_get',
  ],
];

const oneOf = (values) => fc.constantFrom(...values);
const fault = (kind, fields = {}) =>
  fc.record({ kind: fc.constant(kind), ...fields }, { noNullPrototype: true });
/**
 * A call is hit by what it asks, and not by when it comes, so that a seed means the same on a slow
 * machine.
 */
const someCalls = { oneIn: oneOf([1, 2, 4]), salt: fc.nat(999) };

const NODE_FAULTS = [
  fault('error', {
    method: oneOf(METHODS),
    reply: oneOf(Object.keys(REFUSALS)),
    times: oneOf([1, 9]),
    ...someCalls,
  }),
  fault('hangUp', { method: oneOf(METHODS), ...someCalls }),
  fault('slowReceipts'),
  fault('cappedLogs'),
  fault('pruned', {
    what: oneOf(['logs', 'traces', 'hashes', 'state']),
    days: oneOf([1, 20, 400, 1000]),
  }),
  fault('staleHead', { blocks: oneOf([1, 3]) }),
  fault('laggingNode', {
    blocks: fc.integer({ min: 1, max: 8 }),
    cutsShort: fc.boolean(),
    ...someCalls,
  }),
  fault('reorg', { method: oneOf(METHODS), after: fc.nat(8) }),
];
const INDEX_FAULTS = [
  fault('indexError', { reply: oneOf(Object.keys(EXPLORER_REFUSALS)), ...someCalls }),
  fault('indexEmpty', someCalls),
  fault('indexOmits', { nth: fc.nat(99) }),
  fault('indexLags', { blocks: oneOf([2, 8, 1000, 50_000]) }),
  fault('indexOrphaned'),
  fault('indexQuirk', {
    quirk: oneOf([{ pageSize: 9 }, { pastHead: 2 }, { noInternal: true }, { untraced: true }]),
  }),
];

export function faultsOf({ hasIndex }) {
  const anyFault = fc.oneof(...NODE_FAULTS, ...(hasIndex ? INDEX_FAULTS : []));
  return fc.uniqueArray(anyFault, { minLength: 1, maxLength: 3, selector: ({ kind }) => kind });
}

const digest = (text) => `0x${createHash('sha256').update(text).digest('hex')}`;
const isHit = ({ oneIn, salt }, asked) =>
  BigInt(digest(`${salt} ${JSON.stringify(asked)}`)) % BigInt(oneIn) === 0n;
const blockOf = ({ blockNumber }) => Number(blockNumber);
const isRange = (method) => method === 'eth_getLogs' || method === 'trace_filter';
const isByHash = (method) => /^eth_getTransaction(ByHash|Receipt)$/.test(method);
const isByBlock = (method) => /^eth_get(Block|TransactionByBlock)/.test(method);

/** The block whose state a call reads; NaN if it reads none. */
function stateBlock({ method, params }) {
  if (method === 'eth_getStorageAt') return Number(params[2]);
  return /^eth_(call|estimateGas|getBalance|getCode|getTransactionCount)$/.test(method)
    ? Number(params[1])
    : NaN;
}

function prunedReply({ what, days }, call, reply, head) {
  const oldest = head - days * 7200;
  const { method } = call;
  const isList = Array.isArray(reply.result);
  const isHidden = what === 'logs' ? method === 'eth_getLogs' : method === 'trace_filter';
  if (what !== 'hashes' && isHidden && isList)
    return { result: reply.result.filter((row) => blockOf(row) >= oldest) };
  // On a busy chain every block has some log, and its header still shows that.
  if (what === 'logs' && method === 'eth_getBlockByNumber' && Number(reply.result?.number) < oldest)
    return { result: { ...reply.result, logsBloom: `0x${'1'.repeat(512)}` } };
  if (what === 'logs' && method === 'eth_getBlockReceipts' && Number(call.params[0]) < oldest)
    return { result: [] };
  const isOld = isByHash(method) && reply.result && blockOf(reply.result) < oldest;
  if (isOld && (what === 'hashes' || (what === 'logs' && method.endsWith('Receipt'))))
    return { result: null };
  const lacksState = what === 'state' || what === 'traces';
  return lacksState && stateBlock(call) < oldest ? REFUSALS.noState : reply;
}

/** The reply of a node behind a load balancer that has not come to the last blocks. */
function laggingReply({ blocks, cutsShort }, call, reply, head) {
  const reached = head - blocks;
  const { method, params } = call;
  if (isRange(method) && Number(params[0].toBlock) > reached && reply.result) {
    if (cutsShort) return { result: reply.result.filter((row) => blockOf(row) <= reached) };
    return rpcError('block range extends beyond current head block', -32602);
  }
  if (isByHash(method) && reply.result && blockOf(reply.result) > reached) return { result: null };
  if (isByBlock(method) && Number(params[0]) > reached) return { result: null };
  return stateBlock(call) > reached ? REFUSALS.noHeader : reply;
}

/**
 * The two anvils' hashes differ from the start, so blocks are named anew: alike up to the fork, and
 * apart after it.
 */
function withForkHashes(reply, side, forkedAt) {
  const hashOf = (block) => digest(`${block > forkedAt ? side : 'both'} ${block}`);
  return JSON.parse(JSON.stringify(reply), (_key, value) => {
    if (value?.blockHash) return { ...value, blockHash: hashOf(blockOf(value)) };
    if (!value?.parentHash) return value;
    return { ...value, hash: hashOf(Number(value.number)), parentHash: hashOf(value.number - 1) };
  });
}

/**
 * An endpoint of this plan, with an explorer if the source has one. Its latest block is `head`, on
 * the given `side`. `injected` has the kinds of fault that have changed a reply.
 */
export async function startServices(bank, source, { faults = [], head, side: lastSide = 'final' }) {
  const drawn = Object.fromEntries(faults.map((one) => [one.kind, one]));
  const injected = new Set();
  const tries = new Map();
  const latest = head - (drawn.staleHead?.blocks ?? 0);
  const { hashes, forkedAt } = bank.final;
  const indexFaults = {
    ...drawn.indexQuirk?.quirk,
    upTo: head - (drawn.indexLags?.blocks ?? 0),
    omit: drawn.indexOmits ? [hashes[drawn.indexOmits.nth % hashes.length]] : [],
  };
  const upstreams = {};
  for (const name of ['orphaned', 'final']) {
    const { chain } = bank[name];
    upstreams[name] = {
      node: await chain.endpoint(source.plan, { busy: true, faults: indexFaults }),
      explorer: source.hasExplorer && (await chain.explorer({ faults: indexFaults })),
    };
  }
  let side = drawn.reorg ? 'orphaned' : lastSide;
  let callsBeforeReorg = drawn.reorg?.after;

  function indexSide() {
    for (const kind of ['indexLags', 'indexOmits', 'indexOrphaned', 'indexQuirk'])
      if (drawn[kind]) injected.add(kind);
    return drawn.indexOrphaned ? 'orphaned' : side;
  }
  function inject(kind, reply) {
    injected.add(kind);
    return reply;
  }
  const hits = (kind, asked) => drawn[kind] && isHit(drawn[kind], asked);

  async function post(name, call) {
    const reply = await postJson(upstreams[name].node.url, { jsonrpc: '2.0', id: 1, ...call });
    return withForkHashes(reply, name, forkedAt);
  }

  /** No chain changes any more, so each question is put to its anvil once. */
  function trueReply(name, call, variant) {
    if (variant?.pastHead !== undefined) return post(name, call);
    const key = JSON.stringify([source.plan, name, call, variant]);
    if (!bank.replies.has(key)) bank.replies.set(key, post(name, call));
    return bank.replies.get(key);
  }

  function listTransfers(call) {
    if (hits('indexError', call))
      return inject('indexError', REFUSALS[drawn.indexError.reply] ?? REFUSALS.internal);
    if (hits('indexEmpty', call)) return inject('indexEmpty', { result: { transfers: [] } });
    return trueReply(indexSide(), call, indexFaults);
  }

  async function answer({ method, params }) {
    const pinned = JSON.stringify(params).replaceAll('"latest"', `"${toQuantity(latest)}"`);
    const call = { method, params: JSON.parse(pinned) };
    if (drawn.staleHead) injected.add('staleHead');
    if (drawn.reorg && method.startsWith(drawn.reorg.method) && callsBeforeReorg-- === 0)
      side = inject('reorg', 'final');
    if (method === 'eth_blockNumber') return { result: toQuantity(latest) };
    if (method === 'alchemy_getAssetTransfers' && source.plan === 'alchemy')
      return listTransfers(call);

    const earlierTries = tries.get(method + pinned) ?? 0;
    tries.set(method + pinned, earlierTries + 1);
    const fails = (kind, times) =>
      hits(kind, call) && method.startsWith(drawn[kind].method) && earlierTries < times;
    if (fails('hangUp', 1)) throw inject('hangUp', new Error('hang up'));
    if (fails('error', drawn.error?.times)) return inject('error', REFUSALS[drawn.error.reply]);
    if (drawn.slowReceipts && method === 'eth_getTransactionReceipt')
      await inject('slowReceipts', sleep(SLOW_MS));

    let reply = await trueReply(side, call);
    function spoil(kind, spoilt) {
      if (spoilt !== reply && JSON.stringify(spoilt.result) !== JSON.stringify(reply.result))
        reply = inject(kind, spoilt);
    }
    if (drawn.pruned) spoil('pruned', prunedReply(drawn.pruned, call, reply, head));
    // The latest block came from a node that has it.
    if (hits('laggingNode', [call, earlierTries]) && params[0] !== 'latest')
      spoil('laggingNode', laggingReply(drawn.laggingNode, call, reply, head));
    if (drawn.cappedLogs && method === 'eth_getLogs' && reply.result)
      spoil('cappedLogs', { result: reply.result.slice(0, LOG_CAP) });
    return reply;
  }

  async function explorerReply({ search, searchParams }) {
    if (hits('indexError', search))
      return inject('indexError', EXPLORER_REFUSALS[drawn.indexError.reply]);
    if (hits('indexEmpty', search) && searchParams.get('action') !== 'getcontractcreation')
      return inject('indexEmpty', { status: '0', message: 'No transactions found', result: [] });
    const { explorer } = upstreams[indexSide()];
    // The test's own delays bunch requests up, which the explorer would take for too high a rate.
    explorer.seen.requests.length = 0;
    return (await fetch(explorer.url + search)).json();
  }

  const { url } = await startGateway(undefined, { answer, until: source.until });
  if (!source.hasExplorer) return { url, injected };
  const front = await serve(async (_body, request, response) => {
    response.end(JSON.stringify(await explorerReply(new URL(request.url, 'http://127.0.0.1'))));
  }, source.until);
  return {
    url,
    injected,
    env: { ...upstreams.final.explorer.env, STUCK_FUNDS_EXPLORER_URL: `${front.url}/api` },
  };
}
