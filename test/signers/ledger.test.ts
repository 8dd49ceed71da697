import { Transaction } from 'ethers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Ledger, ledgerSigner } from '../../src/signers/ledger/ledger';
import { simulatedLedger, walletAt } from '../support/ledger-device';
import { serveLedger, serveTcp, unplug } from '../support/ledger-speculos';

const PATH = "m/44'/60'/0'/0/0";
const FEES = { 0: { gasPrice: 7 }, 2: { maxFeePerGas: 7, maxPriorityFeePerGas: 1 } };
const transaction = ({ type = 2, ...rest } = {}) =>
  Transaction.from({
    type,
    chainId: 1,
    to: `0x${'12'.repeat(20)}`,
    gasLimit: 90_000,
    ...FEES[type],
    ...rest,
  });
const wired = (device) =>
  new Ledger({ exchange: async (apdu) => device.exchange(apdu), close: async () => {} });

/** Signatures are deterministic, so the device must give the very bytes that the bare key does. */
async function signedLikeTheKey(unsigned) {
  const raw = await wired(simulatedLedger()).sign(PATH, unsigned);
  expect(raw).toBe(await walletAt().signTransaction(unsigned));
  return Transaction.from(raw);
}

describe.each([0, 2])('type %i', (type) => {
  it.each([
    1,
    109,
    110,
    111,
    137,
    42_220,
    11_155_111,
    2 ** 32 - 1,
    2 ** 32,
    11_297_108_109,
    Number.MAX_SAFE_INTEGER,
  ])('signs on chain %i, with either parity', async (chainId) => {
    const parities = new Set();
    for (let nonce = 0; parities.size < 2; nonce++)
      parities.add(
        (await signedLikeTheKey(transaction({ type, chainId, nonce }))).signature.yParity,
      );
  });

  it('signs a deployment of the largest size allowed', async () => {
    expect(
      (await signedLikeTheKey(transaction({ type, to: null, data: `0x${'60'.repeat(49_152)}` })))
        .to,
    ).toBeNull();
  });
});

it.each([1, 11_297_108_109])(
  'never ends a chunk just before legacy chain id %i',
  async (chainId) => {
    const chunkSizes = new Set();
    for (const size of [190, 445].flatMap((from) =>
      Array.from({ length: 20 }, (_, more) => from + more),
    )) {
      const device = simulatedLedger();
      const raw = await wired(device).sign(
        PATH,
        transaction({ type: 0, chainId, data: `0x${'ab'.repeat(size)}` }),
      );
      expect(Transaction.from(raw).from).toBe(walletAt().address);
      if (device.apdus.length > 2) chunkSizes.add(device.apdus[1][4]);
    }
    // Shorter chunks show that the sizes above do cross the boundary.
    expect(Math.min(...chunkSizes)).toBeLessThan(255);
  },
);

it('reads the blind-signing flag before it sends a call, and needs none to send coin', async () => {
  const device = simulatedLedger({ blindSigning: false });
  await expect(wired(device).sign(PATH, transaction({ data: '0x12345678' }))).rejects.toMatchObject(
    {
      problem: 'blind-signing-off',
      next: expect.stringContaining('turn on Blind signing'),
    },
  );
  expect(device.apdus.map((apdu) => apdu[1])).toEqual([0x06]);
  expect(Transaction.from(await wired(device).sign(PATH, transaction({ value: 1 }))).from).toBe(
    walletAt().address,
  );
});

it.each([
  [0x5515, 'locked', 'Enter its PIN'],
  [0x6b0c, 'locked', 'Enter its PIN'],
  [0x6511, 'app-closed', 'Open the Ethereum app'],
  [0x6d00, 'app-closed', 'Open the Ethereum app'],
  [0x6e01, 'app-closed', 'Open the Ethereum app'],
  [0x5501, 'rejected', 'a slip'],
  [0x6501, 'old-app', '--legacy'],
  [0x6a80, 'data-refused', 'Check that the path'],
  [0x6f42, 'garbled', 'Close Ledger Live'],
  [0x9000, 'garbled', 'Close Ledger Live'],
])('explains an empty reply with status %i as %s', async (status, problem, next) => {
  await expect(wired(simulatedLedger({ status })).address(PATH)).rejects.toMatchObject({
    problem,
    next: expect.stringContaining(next),
  });
});

describe('over Speculos', () => {
  it('tells the observer before the device asks', async () => {
    const notes = [];
    const { speculos } = await serveLedger({ approves: () => notes.length === 1 });
    const signer = await ledgerSigner({ speculos, observer: { note: (text) => notes.push(text) } });
    onTestFinished(signer.close);
    expect(Transaction.from(await signer.sign(transaction({ nonce: 4 }))).from).toBe(
      walletAt().address,
    );
    expect(notes).toEqual([expect.stringMatching(/^Waiting for the Ledger: .*0x1212.*nonce 4/)]);
  });

  it('reports a device that goes away, during a request and after it', async () => {
    const signer = await ledgerSigner(await serveLedger({ approves: unplug }));
    await expect(signer.sign(transaction())).rejects.toMatchObject({ problem: 'unplugged' });
    await expect(signer.sign(transaction())).rejects.toMatchObject({ problem: 'unplugged' });
  });

  it('reports a port that speaks something else, or is closed', async () => {
    const server = await serveTcp((socket) => socket.write('HTTP/1.1 400 Bad Request\r\n\r\n'));
    await expect(ledgerSigner(server)).rejects.toMatchObject({ problem: 'no-speculos' });
    server.close();
    await expect(ledgerSigner(server)).rejects.toMatchObject({
      why: expect.stringContaining('ECONNREFUSED'),
    });
  });
});
