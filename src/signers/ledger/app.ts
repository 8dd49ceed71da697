// The only file that knows @ledgerhq/hw-app-eth, which its maker has deprecated.
import { computeAddress, Signature, type Transaction } from 'ethers';
import { type Address, type Hex, toAddress } from '../../model/address';
import { messageOf } from '../../model/errors';
import { LedgerError, statusError } from './problems';
import type { Transport } from './transport';

/** The Ethereum app on a device. Every failure is a `LedgerError`. */
export interface EthereumApp {
  allowsBlindSigning(): Promise<boolean>;
  /** With `show`, the device displays the address and waits for approval. */
  address(path: string, show?: boolean): Promise<Address>;
  sign(path: string, transaction: Transaction): Promise<Signature>;
  signTypedData(path: string, domainHash: Hex, messageHash: Hex): Promise<Signature>;
}

const SUCCESS = 0x9000;

async function withLedgerErrors<T>(request: () => Promise<T>): Promise<T> {
  try {
    return await request();
  } catch (error) {
    if (error instanceof LedgerError) throw error;
    throw new LedgerError('garbled', messageOf(error).split(' (')[0]);
  }
}

export function ethereumApp(wire: Transport): EthereumApp {
  // The ES builds of Ledger's packages do not load under plain Node.
  const { default: Eth }: typeof import('@ledgerhq/hw-app-eth') = require('@ledgerhq/hw-app-eth');
  const {
    default: Transport,
  }: typeof import('@ledgerhq/hw-transport') = require('@ledgerhq/hw-transport');
  const transport = new Transport();
  // The status is read here, since the library blames all refused data on blind signing.
  transport.exchange = async (apdu) => {
    const reply = await wire.exchange(apdu);
    const status = reply.readUInt16BE(reply.length - 2);
    if (status !== SUCCESS) throw statusError(status);
    return reply;
  };
  const eth = new Eth(transport);
  return {
    allowsBlindSigning: () =>
      withLedgerErrors(async () => (await eth.getAppConfiguration()).arbitraryDataEnabled !== 0),
    address: (path, show = false) =>
      withLedgerErrors(async () => {
        const { publicKey, address } = await eth.getAddress(path, show);
        if (toAddress(computeAddress(`0x${publicKey}`)) === toAddress(address)) {
          return toAddress(address);
        }
        throw new LedgerError('garbled', 'the address is not that of the public key');
      }),
    sign: (path, transaction) =>
      withLedgerErrors(async () => {
        // Without the null, the library looks the transaction up on Ledger's servers.
        const { r, s, v } = await eth.signTransaction(
          path,
          transaction.unsignedSerialized.slice(2),
          null,
        );
        return Signature.from({ r: `0x${r}`, s: `0x${s}`, v: BigInt(`0x${v}`) });
      }),
    signTypedData: (path, domainHash, messageHash) =>
      withLedgerErrors(async () => {
        const { r, s, v } = await eth.signEIP712HashedMessage(
          path,
          domainHash.slice(2),
          messageHash.slice(2),
        );
        return Signature.from({ r: `0x${r}`, s: `0x${s}`, v });
      }),
  };
}
