// An endpoint for a chain in memory. It serves what the readers of credits ask for, and has no
// process or socket.

import { encodeMemo } from '../../src/model/refunds/memo';
import { remember } from '../../src/model/utils/collections';
import { HOLDER } from '../books/memory-chain';

const TRANSFER = '0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef';
const hex = (number) => `0x${number.toString(16)}`;
const word = (digits) => `0x${digits.padStart(64, '0')}`;
const QUIET = { note() {}, warn() {}, progress() {} };

function logOf({ token, from, to, amount, block, transaction }, place) {
  const where = {
    blockNumber: hex(block),
    transactionHash: transaction,
    transactionIndex: '0x0',
    logIndex: hex(place),
  };
  const topics = [TRANSFER, word(from.slice(2)), word(to.slice(2))];
  return { address: token, topics, data: word(amount.toString(16)), ...where };
}

function traceOf({ from, to, amount, block, transaction, call }) {
  const action = { callType: 'call', from, to, value: hex(amount), input: '0x' };
  const traceAddress = call.from === from ? [] : [0];
  return {
    type: 'call',
    action,
    traceAddress,
    blockNumber: block,
    transactionHash: transaction,
    transactionPosition: 0,
  };
}

/** Every payment of the chain as a log or a trace. Each is encoded once. */
function encodedIn(chain) {
  chain.encoded ??= new Map();
  const own = chain.transfers.map((transfer) => [
    transfer,
    transfer.incoming ? [transfer.party, HOLDER] : [HOLDER, transfer.party],
  ]);
  const payments = [
    ...own,
    ...chain.walletPayments.map((payment) => [payment, [payment.from, payment.to]]),
  ];
  for (const [payment, [from, to]] of payments) {
    if (chain.encoded.has(payment)) continue;
    const { token, amount, block, transaction, call } = payment;
    const move = { token, from, to, amount, block, transaction, call };
    chain.encoded.set(
      payment,
      move.token ? { move, log: logOf(move, chain.encoded.size) } : { move, trace: traceOf(move) },
    );
  }
  return [...chain.encoded.values()];
}

const isIn = (wanted, value) =>
  !wanted || wanted === value || (Array.isArray(wanted) && wanted.includes(value));
const isBetween = ({ block }, { fromBlock, toBlock }) =>
  block >= Number(fromBlock) && block <= Number(toBlock);

function methodsOf(chain, refusals, prunedTo) {
  const all = encodedIn(chain);
  const requireBlock = (block) => {
    if (Number(block) <= prunedTo) throw refusals.pruned;
  };
  const transactionOf = (hash) => {
    const { call, block, to } = all.find(({ move }) => move.transaction === hash).move;
    const input = call.to === to ? '0x' : call.selector + encodeMemo(call.memo);
    return {
      hash,
      from: call.from,
      to: call.to,
      input,
      value: '0x0',
      blockNumber: hex(block),
      transactionIndex: '0x0',
    };
  };
  return {
    eth_getCode: () => '0x',
    eth_call: () => word('12'),
    eth_getBalance: (_account, block) => requireBlock(block) ?? '0x0',
    eth_getTransactionByHash: transactionOf,
    eth_getTransactionReceipt: (hash) => ({ transactionHash: hash, status: '0x1', logs: [] }),
    eth_getLogs(filter) {
      requireBlock(filter.fromBlock);
      const matches = ({ address, topics }) =>
        isIn(filter.address, address) &&
        filter.topics.every((wanted, place) => isIn(wanted, topics[place]));
      return all.flatMap(({ move, log }) =>
        log && isBetween(move, filter) && matches(log) ? [log] : [],
      );
    },
    trace_filter(filter) {
      // As Besu does.
      if (Number(filter.fromBlock) <= prunedTo) return [];
      const matches = (move) =>
        isBetween(move, filter) &&
        isIn(filter.fromAddress, move.from) &&
        isIn(filter.toAddress, move.to);
      const traces = all.flatMap(({ move, trace }) => (trace && matches(move) ? [trace] : []));
      const isWholeBlock = !filter.fromAddress && !filter.toAddress;
      return isWholeBlock ? [...traces, { type: 'reward', action: {}, traceAddress: [] }] : traces;
    },
    trace_transaction: (hash) =>
      all.flatMap(({ move, trace }) => (trace && move.transaction === hash ? [trace] : [])),
  };
}

const refusalsByClass = new Map();

/** Each bundle of the rules has its own class of errors. */
export function refusalsOf(RpcError) {
  return remember(refusalsByClass, RpcError, () => ({
    pruned: new RpcError('node', 'a call', { message: 'history has been pruned' }),
    unsupported: new RpcError('node', 'a call', { message: 'method not found' }),
  }));
}

/**
 * The chain at its last block, through a node that has lost the logs, traces and state of the
 * blocks up to `prunedTo`.
 */
export function snapshotOf(chain, refusals, prunedTo = -1) {
  const methods = methodsOf(chain, refusals, prunedTo);
  async function call(method, params) {
    if (!methods[method]) throw refusals.unsupported;
    return methods[method](...params);
  }
  const rpc = {
    label: 'node',
    call,
    meter: { limit: Number.POSITIVE_INFINITY, agree: async () => true },
  };
  const { block } = chain;
  return {
    id: 1,
    rpc,
    observer: QUIET,
    lacks: new Set(['lens']),
    limits: {},
    explorer: {},
    block,
    tag: hex(block),
    memo: new Map(),
  };
}
