// Stretches a small anvil to the length of a real chain, and puts the limits of real endpoints in
// front of it.
import { id, toQuantity } from 'ethers';
import { afterAll } from 'vitest';
import { startChain } from './chain';
import { rpcError, startGateway } from './gateway';
import { PASSER_BY, passingHash, startExplorer, transfersApi } from './indexes';

export const DAY = 7200;
const SECONDS_PER_BLOCK = 12;

// Each test has an anvil of its own, and each of those listens for the exit.
process.setMaxListeners(100);
const stops = [];
afterAll(() => {
  for (const stop of stops) stop();
});
const until = (stop) => stops.push(stop);

/**
 * `range`: blocks for one log query. `state`, `hashes`: how far back it keeps state, and finds a
 * transaction by hash. `busy`: every block has a transaction, as on a real chain.
 */
export const PLANS = {
  open: { traces: true },
  alchemy: { range: 10, transfersApi: true },
  infura: { range: 10_000 },
  quicknode: { range: 5 },
  geth: { state: 128, hashes: 2_350_000 },
  bnb: { range: 0, state: 128 },
};

const STATE_PARAMETER = {
  eth_call: 1,
  eth_estimateGas: 1,
  eth_getBalance: 1,
  eth_getCode: 1,
  eth_getTransactionCount: 1,
  eth_getStorageAt: 2,
};

export async function startLongChain() {
  const node = await startChain({ args: ['--chain-id', '1', '--accounts', '20'] });
  until(node.stop);
  const ask = (method, ...params) => node.provider.send(method, params);
  /** From each of these real blocks on, numbers are higher by the shift. */
  const shifts = [{ real: 0, shift: 0 }];
  const shown = (real) => real + shifts.findLast((it) => it.real <= real).shift;
  function realAt(number) {
    const at = shifts.findLastIndex(({ real, shift }) => real + shift <= number);
    return Math.min(
      number - shifts[at].shift,
      (shifts[at + 1]?.real ?? Number.POSITIVE_INFINITY) - 1,
    );
  }
  const head = async () => shown(Number(await ask('eth_blockNumber')));
  const renumbered = (result) =>
    JSON.parse(JSON.stringify(result), (key, value) =>
      key === 'blockNumber' && value !== null ? toQuantity(shown(Number(value))) : value,
    );

  const blocks = [];
  /** Every transaction so far, with its receipt and traces. */
  async function ledger() {
    const last = Number(await ask('eth_blockNumber'));
    for (let real = 0; real <= last; real += 1) {
      blocks[real] ??= ask('eth_getBlockByNumber', toQuantity(real), true).then(
        ({ transactions }) =>
          Promise.all(
            transactions.map(async (tx) => {
              const [receipt, traces] = await Promise.all(
                ['eth_getTransactionReceipt', 'trace_transaction'].map((method) =>
                  ask(method, tx.hash),
                ),
              );
              return { block: shown(real), tx, receipt: renumbered(receipt), traces };
            }),
          ),
      );
    }
    return (await Promise.all(blocks)).flat();
  }

  async function answer(plan, alchemy, { method, params }, forward) {
    const send = async (...given) =>
      renumbered(await forward({ jsonrpc: '2.0', id: 1, method, params: given }));
    // The head is read once, since a block may be mined while a call is answered.
    const now = await head();
    const numberOf = (tag) => (/^0x/.test(tag) ? Number(tag) : now);
    if (method === 'eth_blockNumber') return { result: toQuantity(now) };
    if (method === 'alchemy_getAssetTransfers' && plan.transfersApi) return alchemy(params[0]);
    if (/^(alchemy|ots|debug)_/.test(method) || (/^trace_/.test(method) && !plan.traces))
      return rpcError(`the method ${method} does not exist`, -32601);
    if (method === 'eth_getLogs' || method === 'trace_filter') {
      const [from, to] = [params[0].fromBlock, params[0].toBlock].map(numberOf);
      if (method === 'eth_getLogs' && to - from >= plan.range)
        return rpcError(
          plan.range ? `ranges are limited to ${plan.range} blocks` : 'limit exceeded',
        );
      const [first, last] = [from === 0 ? 0 : realAt(from - 1) + 1, realAt(to)];
      return first > last
        ? { result: [] }
        : send({ ...params[0], fromBlock: toQuantity(first), toBlock: toQuantity(last) });
    }
    if (/^eth_getTransaction(ByHash|Receipt)$/.test(method)) {
      const reply = await send(...params);
      return Number(reply.result?.blockNumber ?? now) < now - plan.hashes
        ? { result: null }
        : reply;
    }
    if (/^eth_get(BlockByNumber|BlockReceipts|TransactionByBlockNumberAndIndex)$/.test(method)) {
      const number = numberOf(params[0]);
      if (number > now) return { result: null };
      const isFiller = shown(realAt(number)) !== number;
      const { result } = await send(toQuantity(realAt(number)), ...params.slice(1));
      const nothing = Array.isArray(result) ? [] : null;
      if (method !== 'eth_getBlockByNumber') return { result: isFiller ? nothing : result };
      const filler = isFiller && {
        hash: id(`filler ${number}`),
        transactions: [],
        logsBloom: `0x${'0'.repeat(512)}`,
      };
      const passing = {
        hash: passingHash(number),
        from: PASSER_BY,
        to: PASSER_BY,
        type: '0x2',
        value: '0x0',
        input: '0x',
      };
      return {
        result: {
          ...result,
          ...filler,
          ...(isFiller && plan.busy && params[1] && { transactions: [passing] }),
          number: toQuantity(number),
          timestamp: toQuantity(1.5e9 + number * SECONDS_PER_BLOCK),
        },
      };
    }
    const at = STATE_PARAMETER[method];
    if (!/^0x/.test(params[at])) return send(...params);
    if (Number(params[at]) < now - plan.state) return rpcError('missing trie node');
    return send(...params.with(at, toQuantity(realAt(Number(params[at])))));
  }

  const [alice, bob, carol, dave] = node.users;
  return {
    ...node,
    ...{ alice, bob, carol, dave, minter: node.users.at(-1) },
    head,
    /** Lets this many days of empty blocks pass. */
    async wait(days) {
      const real = Number(await ask('eth_blockNumber')) + 1;
      shifts.push({ real, shift: shifts.at(-1).shift + Math.round(days * DAY) });
      await ask('evm_mine');
    },
    /** `faults` spoil its transfers API; see `./indexes`. */
    endpoint(name, { faults, ...limits } = {}) {
      const [plan, alchemy] = [{ ...PLANS[name], ...limits }, transfersApi(ledger, faults)];
      return startGateway(node.url, {
        until,
        answer: (call, forward) => answer(plan, alchemy, call, forward),
      });
    },
    explorer: (options) => startExplorer(ledger, { ...options, until }),
  };
}
