// What an admin would write by hand to list a contract's ERC-20 balances: no senders, no exits.
// Usage: node peer.mjs <rpc url> <address> [<first block> <blocks a query>]
import { createRequire } from 'node:module';

const viem = createRequire(import.meta.url)('viem');
const [url, holder, first, range] = process.argv.slice(2);
const client = viem.createPublicClient({ transport: viem.http(url) });
const event = viem.parseAbiItem(
  'event Transfer(address indexed from, address indexed to, uint256 value)',
);

async function inPages(from, width) {
  const [head, logs] = [await client.getBlockNumber(), []];
  for (let fromBlock = from; fromBlock <= head; fromBlock += width) {
    const toBlock = fromBlock + width > head ? head : fromBlock + width - 1n;
    logs.push(
      ...(await client.getLogs({ event, args: { to: holder }, fromBlock, toBlock, strict: true })),
    );
  }
  return logs;
}

const [transfers, coin] = await Promise.all([
  range
    ? inPages(BigInt(first), BigInt(range))
    : client.getLogs({ event, args: { to: holder }, fromBlock: 0n }),
  client.getBalance({ address: holder }),
]);
const reads = [['balanceOf', holder], ['symbol'], ['decimals']];
const contracts = [...new Set(transfers.map(({ address }) => address))].flatMap((address) =>
  reads.map(([functionName, ...args]) => ({ address, abi: viem.erc20Abi, functionName, args })),
);
const answers = await client.multicall({ contracts, deployless: true, allowFailure: false });
console.log(coin, answers.length / reads.length);
