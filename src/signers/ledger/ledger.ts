import type { Transaction } from 'ethers';
import { type Address, checksum, type Hex, toAddress } from '../../model/address';
import { type Observer, SILENT } from '../../model/observer';
import type { Signer } from '../signer';
import { type EthereumApp, ethereumApp } from './app';
import { ledgerPath, parseHdPath } from './paths';
import { LedgerError } from './problems';
import { type SpeculosAddress, speculosTransport } from './speculos';
import type { Transport } from './transport';
import { usbTransport } from './usb';

export interface LedgerOptions {
  /** An emulator to use in place of USB. */
  speculos?: SpeculosAddress | undefined;
  /** Gets a note whenever the device waits for its owner. */
  observer?: Observer | undefined;
}

const SILENCE_MS = 3000;

/** ERC-20's `transfer` and `approve`, which the app tries to show as an amount of a token. */
const TOKEN_CALL = /^0x(a9059cbb|095ea7b3)/;

/**
 * The app cannot show what a contract call does. It shows the hash of the transaction before it is
 * signed.
 */
function whatToCheck({ to, nonce, data, unsignedHash }: Transaction): string {
  const what = to ? `the transaction to ${checksum(toAddress(to))}` : 'the deployment';
  const sentences = [`Waiting for the Ledger: review and approve ${what} (nonce ${nonce}).`];
  if (data !== '0x') sentences.push(`The hash on its screen must be ${unsignedHash}`);
  if (TOKEN_CALL.test(data)) {
    sentences.push(
      '(For a token that it does not know, it shows no recipient, amount or hash unless "Debug contracts" is on in the app\'s settings.)',
    );
  }
  return sentences.join(' ');
}

/** An open device. Close it when done. */
export class Ledger {
  private readonly app: EthereumApp;

  constructor(
    private readonly wire: Transport,
    private readonly observer: Observer = SILENT,
  ) {
    this.app = ethereumApp(wire);
  }

  async address(path: string): Promise<Address> {
    return this.noteIfSilent(this.app.address(parseHdPath(path)));
  }

  /** Shows the address on the device, and returns it once it is approved there. */
  async confirmAddress(path: string): Promise<Address> {
    const address = await this.address(path);
    this.observer.note(`Waiting for the Ledger: approve only if it shows ${checksum(address)}`);
    const shown = await this.app.address(parseHdPath(path), true).catch((error: LedgerError) => {
      throw error.problem === 'rejected' ? new LedgerError('address-rejected') : error;
    });
    if (shown !== address) throw new LedgerError('garbled', 'it gave two addresses for one path');
    return address;
  }

  async sign(path: string, transaction: Transaction): Promise<Hex> {
    // Asked each time, so that a lock or a changed setting is named before the owner is sent to the
    // device.
    const allowsBlindSigning = await this.noteIfSilent(this.app.allowsBlindSigning());
    if (!allowsBlindSigning && transaction.data !== '0x') {
      throw new LedgerError('blind-signing-off');
    }
    this.observer.note(whatToCheck(transaction));
    const signed = transaction.clone();
    signed.signature = await this.app.sign(parseHdPath(path), transaction);
    return signed.serialized;
  }

  async signTypedData(path: string, domainHash: Hex, messageHash: Hex): Promise<Hex> {
    const allowsBlindSigning = await this.noteIfSilent(this.app.allowsBlindSigning());
    if (!allowsBlindSigning) throw new LedgerError('blind-signing-off');
    this.observer.note(
      `Waiting for the Ledger: approve only if it shows the domain hash ${domainHash} and the message hash ${messageHash}`,
    );
    return (await this.app.signTypedData(parseHdPath(path), domainHash, messageHash)).serialized;
  }

  close(): Promise<void> {
    return this.wire.close();
  }

  /**
   * For a request that needs no button: a device stays silent while an earlier question is on its
   * screen.
   */
  private noteIfSilent<T>(request: Promise<T>): Promise<T> {
    const note =
      'Waiting for the Ledger, which does not answer: unlock it, and dismiss whatever it shows.';
    const timer = setTimeout(() => this.observer.note(note), SILENCE_MS);
    return request.finally(() => clearTimeout(timer));
  }
}

export async function openLedger({
  speculos,
  observer = SILENT,
}: LedgerOptions = {}): Promise<Ledger> {
  const wire = await (speculos ? speculosTransport(speculos) : usbTransport(observer));
  return new Ledger(wire, observer);
}

/** `path` is the first Ledger Live account unless given. */
export async function ledgerSigner(
  options: LedgerOptions & { path?: string | undefined } = {},
): Promise<Signer> {
  const path = parseHdPath(options.path ?? ledgerPath());
  const ledger = await openLedger(options);
  try {
    const address = await ledger.address(path);
    return {
      address,
      sign: (transaction) => ledger.sign(path, transaction),
      signTypedData: (...hashes) => ledger.signTypedData(path, ...hashes),
      close: () => ledger.close(),
    };
  } catch (error) {
    await ledger.close();
    throw error;
  }
}
