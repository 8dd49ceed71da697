import { describe, expect, it } from 'vitest';
import { connect, pin } from '../../src/chain/chain';
import { strandedFunds } from '../../src/holdings/stranded';
import { mined } from '../support/chain';
import { rpcError, startGateway } from '../support/gateway';
import { ETHER, strand, strandCoin, strandNft, useChain } from '../support/world';

const w = useChain();
let used = 0;
const unusedAddress = () => `0xabcd${(++used).toString(16).padStart(36, '0')}`;

async function look(addresses, { answer = undefined, tokens = [] } = {}) {
  const { url, seen } = await startGateway(w.url, { answer });
  const at = await pin(await connect(url));
  const before = seen.calls.length;
  const { funds, isComplete } = await strandedFunds(at, addresses, { tokens });
  return { funded: [...funds.keys()], isComplete, calls: seen.calls.length - before };
}

describe('addresses with no code', () => {
  it('are funded by the coin, a token or an NFT, and thousands take few calls', async () => {
    const addresses = Array.from({ length: 3000 }, unusedAddress);
    const funded = [3, 999, 1000, 2999].map((place) => addresses[place]);
    await strandCoin(w.alice, funded[0], ETHER);
    await strand(await w.erc20(), w.alice, funded[1], ETHER);
    await strandNft(await w.erc721(), w.alice, funded[2], 7);
    await mined((await w.erc1155()).mint(funded[3], 5, 1));
    const many = await look(addresses);
    expect(many).toMatchObject({ funded, isComplete: true });
    expect(many.calls).toBeLessThanOrEqual(12);
    expect(await look([funded[1]])).toEqual({ funded: [funded[1]], isComplete: true, calls: 3 });
  });

  it('are not funded by dust or a lure', async () => {
    const address = unusedAddress();
    await strandCoin(w.alice, address, 1000n);
    await strand(await w.erc20(), w.alice, address, 10n);
    await strand(await w.erc20('Visit https://gift.example'), w.alice, address, ETHER);
    expect(await look([address])).toMatchObject({ funded: [], isComplete: true });
  });

  it('show only the coin and named tokens where old logs would take a crawl', async () => {
    const addresses = Array.from({ length: 3 }, unusedAddress);
    const token = await w.erc20();
    await strandCoin(w.alice, addresses[0], ETHER);
    await strand(token, w.alice, addresses[1], ETHER);
    await strand(await w.erc20(), w.alice, addresses[2], ETHER);
    const answer = (call, forward) =>
      call.method === 'eth_getLogs' ? rpcError('block range is too wide') : forward();
    expect(await look(addresses, { answer, tokens: [token.target.toLowerCase()] })).toEqual({
      funded: addresses.slice(0, 2),
      isComplete: false,
      calls: 3,
    });
  });
});
