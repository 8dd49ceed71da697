import { accountKind } from '../authority/account-kind';
import { profileOf } from '../authority/profile';
import { asNumber } from '../chain/abi';
import { transferCall } from '../chain/assets';
import { getCode, getNonce, type Snapshot } from '../chain/chain';
import { readData } from '../chain/read';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { findExits } from '../exits/find-exits';
import { type Address, checksum, isBurnAddress } from '../model/address';
import { type Asset, assetName } from '../model/asset';
import { InputError, StuckFundsError } from '../model/errors';
import { chunk, uniqueBy } from '../model/utils/collections';
import { hintsOf } from './draft';

export interface Delivery {
  asset: Asset;
  amount: bigint;
}

const GIVE_ANOTHER = 'Give the address of a wallet or a Safe.';
const ASSETS_PER_SEARCH = 12;

/** Refuses the recipients that are never right. */
export function refuseHopeless(to: Address, from: Address, assets: Asset[]): void {
  const refuse = (why: string): never => {
    throw new InputError(`${checksum(to)} cannot be the recipient`, { why, next: GIVE_ANOTHER });
  };
  if (isBurnAddress(to)) {
    refuse(
      'It is the zero address or another that no one holds a key to: what is sent there is lost.',
    );
  }
  if (to === from) refuse('It is where the funds already are.');
  const token = assets.find((asset) => asset.token === to);
  if (token) {
    refuse(
      `It is the contract of ${assetName({ ...token, tokenId: null })} itself, where the funds would be stuck again.`,
    );
  }
}

/**
 * The deliveries that a contract could not move on, by a search of its exits with the funds put
 * there.
 */
export async function wouldBeStuck(
  at: Snapshot,
  to: Address,
  from: Address,
  deliveries: Delivery[],
  hints: Address[],
): Promise<Delivery[]> {
  const kind = await accountKind(at, to);
  if (kind === 'wallet' || kind === 'smart-account') return [];
  if (!(await supportsOverrides(at))) return deliveries;
  const profile = await profileOf(at, to, hints);
  const stuck: Delivery[] = [];
  const oneOfEachToken = uniqueBy(deliveries, ({ asset }) => asset.token);
  for (const subjects of chunk(oneOfEachToken, ASSETS_PER_SEARCH)) {
    const setup = subjects.map(({ asset, amount }) => ({
      from,
      ...transferCall(asset, from, to, amount),
    }));
    const exits = await findExits(at, { profile, subjects, hints, probe: { setup } });
    for (const subject of subjects) {
      const routes = exits.get(subject)?.routes ?? [];
      // Funds that anyone may take are as good as lost: the first stranger to look will take them.
      const anyoneMayTake = routes.some(({ caller, pays }) => !caller && pays !== 'fixed');
      if (routes.length === 0 || anyoneMayTake) stuck.push(subject);
    }
  }
  return stuck;
}

export async function warnIfUnused(at: Snapshot, to: Address): Promise<string[]> {
  const [code, nonce, [coin]] = await Promise.all([
    getCode(at, to),
    getNonce(at, to, at.block),
    readData(at, [{ coinOf: to }]),
  ]);
  if (code !== '0x' || nonce > 0 || asNumber(coin)) return [];
  return [
    `${checksum(to)} has no code, no transactions and no balance on chain ${at.id}. If it is a Safe, it may exist only on another chain.`,
  ];
}

export interface RecipientCheck {
  sender?: Address | undefined;
  /** Pay a contract even though no way out of it was found. */
  unsafeRecipient?: boolean | undefined;
}

/** Refuses a recipient that would lose the funds, and returns warnings about a doubtful one. */
export async function checkRecipient(
  at: Snapshot,
  to: Address,
  from: Address,
  deliveries: Delivery[],
  options: RecipientCheck,
): Promise<string[]> {
  const assets = deliveries.map(({ asset }) => asset);
  refuseHopeless(to, from, assets);
  const hints = hintsOf(options);
  const stuck = options.unsafeRecipient ? [] : await wouldBeStuck(at, to, from, deliveries, hints);
  if (stuck.length === 0) return warnIfUnused(at, to);
  const names = stuck.map(({ asset }) => assetName(asset)).join(', ');
  throw new StuckFundsError(`${checksum(to)} is a contract where the funds would be stuck again`, {
    why: `No way was found for its admins alone to move ${names} out of it.`,
    next: `${GIVE_ANOTHER} If you know that it can, add --unsafe-recipient.`,
  });
}
