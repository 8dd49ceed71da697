// A key can create a contract at one address for each nonce. Spent on anything else, the nonce
// takes with it the only way to what was sent to that address by mistake.

import { nonceAt, type Snapshot } from '../../chain/chain';
import { type Funds, type StrandedOptions, strandedFunds } from '../../holdings/stranded';
import { type Address, ANY_SIGNER, checksum } from '../../model/address';
import { describeAmount } from '../../model/asset';
import { createAddress } from '../../model/create-address';
import { StuckFundsError } from '../../model/errors';
import type { Step } from '../../model/step';
import { groupBy, isPresent, unique } from '../../model/utils/collections';
import { count, groupDigits } from '../../model/utils/text';
import type { Signing } from '../../plan/draft';
import { createsWayOut } from '../../plan/shipped/way-out';
import { signersTransactions } from '../../plan/through-admins/signers-part';

const ASSETS_SHOWN = 3;
const NONCES_SHOWN = 5;
/** By the chain's clock. A long plan takes hours, in which funds may reach an address ahead. */
const SECONDS_A_LOOK_LASTS = 60;

/** One transaction of a key. `step` is unset where it only carries a step through an admin. */
export interface NonceUse {
  key: Address;
  nonce: number;
  step: Step | undefined;
}

/** A nonce that would be spent, and the funds that would be lost with it. */
export interface Stranding {
  key: Address;
  nonce: number;
  address: Address;
  funds: Funds[];
}

const addressOf = ({ key, nonce }: Pick<NonceUse, 'key' | 'nonce'>): Address =>
  createAddress(key, nonce);

/** One step for each transaction, in order, numbered from the key's next nonce. */
export function nonceUses(key: Address, nextNonce: number, transactions: Step[]): NonceUse[] {
  let following = nextNonce;
  return transactions.map((step) => {
    const nonce = step.nonce ?? following;
    following = nonce + 1;
    return { key, nonce, step };
  });
}

function describeStranding({ key, nonce, address, funds }: Stranding): string {
  const amounts = funds
    .slice(0, ASSETS_SHOWN)
    .map(({ asset, balance }) => describeAmount(balance, asset));
  if (funds.length > ASSETS_SHOWN) amounts.push(count(funds.length - ASSETS_SHOWN, 'other asset'));
  return `${checksum(address)} holds ${amounts.join(', ')}, and only a contract that ${checksum(key)} creates with nonce ${groupDigits(nonce)} can get that out.`;
}

const adviceFor = ({ address, nonce }: Stranding): string =>
  `If it is a contract's address on another chain, run stuck-funds recreate ${checksum(address)} --home <url|network>. Otherwise run stuck-funds deploy ReleasableVault when nonce ${groupDigits(nonce)} is the key's next, or use another signer.`;

/** For a dry run or an export, which signs nothing. */
export const strandingWarning = (stranding: Stranding): string =>
  `These calls would put funds out of reach for good. ${describeStranding(stranding)} ${adviceFor(stranding)}`;

function tokensPaidBy(uses: NonceUse[]): Address[] {
  const assets = uses.flatMap(({ step }) => step?.payments ?? []).map(({ asset }) => asset);
  const erc20s = assets.filter(({ standard }) => standard === 'erc20');
  return erc20s.map(({ token }) => token).filter(isPresent);
}

/** What an address held, at a block's timestamp. */
interface Look {
  funds: Funds[];
  timestamp: number;
}

/** Remembers its looks for a minute, so a short plan pays for one look at all its addresses. */
export class NonceGuard {
  private readonly looks = new Map<Address, Look>();

  constructor(private readonly options: StrandedOptions = {}) {}

  hasSeen(key: Address, nonce: number): boolean {
    return this.looks.has(addressOf({ key, nonce }));
  }

  private needsLook(at: Snapshot, address: Address): boolean {
    const look = this.looks.get(address);
    return !look || at.timestamp - look.timestamp > SECONDS_A_LOOK_LASTS;
  }

  async strandings(at: Snapshot, uses: NonceUse[]): Promise<Stranding[]> {
    const placed = uses.map((use) => ({ ...use, address: addressOf(use) }));
    const addresses = placed.map(({ address }) => address);
    const toLookAt = addresses.filter((address) => this.needsLook(at, address));
    const tokens = unique([...(this.options.tokens ?? []), ...tokensPaidBy(uses)]);
    const stranded = await strandedFunds(at, toLookAt, { ...this.options, tokens });
    for (const address of toLookAt) {
      const funds = stranded.funds.get(address) ?? [];
      this.looks.set(address, { funds, timestamp: at.timestamp });
    }

    const strandings: Stranding[] = [];
    for (const { key, nonce, step, address } of placed) {
      const held = this.looks.get(address)?.funds ?? [];
      const funds = held.filter(({ asset }) => !step || !createsWayOut(step, asset));
      if (funds.length > 0) strandings.push({ key, nonce, address, funds });
    }
    return strandings;
  }

  /** `isBegun`: the plan has a journal, which blocks other writes until the plan is given up. */
  async refuse(at: Snapshot, uses: NonceUse[], { isBegun = false } = {}): Promise<void> {
    const strandings = await this.strandings(at, uses);
    const [first] = strandings;
    if (!first) return;
    const reasons = strandings.slice(0, NONCES_SHOWN).map(describeStranding);
    if (strandings.length > NONCES_SHOWN)
      reasons.push(`The same goes for ${count(strandings.length - NONCES_SHOWN, 'later nonce')}.`);
    reasons.push(isBegun ? 'Nothing more was sent.' : 'Nothing was sent.');
    throw new StuckFundsError('this would spend the only nonce that reaches stranded funds', {
      why: reasons.join('\n'),
      next: isBegun
        ? `First give the plan up, with stuck-funds resume --abandon. ${adviceFor(first)}`
        : adviceFor(first),
    });
  }
}

/**
 * Refuses, on a fresh look, transactions that would strand funds. `transactions` has one step for
 * each, in order.
 */
export async function refuseStranding(
  at: Snapshot,
  key: Address,
  transactions: Step[],
  guard = new NonceGuard(),
): Promise<void> {
  if (transactions.length > 0)
    await guard.refuse(at, nonceUses(key, await nonceAt(at, key), transactions));
}

/** The nonces that a plan would take of the signer, and of the other keys that its steps name. */
export async function plannedNonceUses(
  at: Snapshot,
  steps: Step[],
  signing: Signing,
): Promise<NonceUse[]> {
  const { sender = ANY_SIGNER } = signing;
  const keyOf = ({ actor }: Step): Address => (actor.kind === 'key' ? actor.address : sender);
  const byKey = groupBy(signersTransactions(steps, { ...signing, exports: false }), keyOf);
  byKey.delete(ANY_SIGNER);
  const uses = [...byKey].map(async ([key, transactions]) =>
    nonceUses(key, await nonceAt(at, key), transactions),
  );
  return (await Promise.all(uses)).flat();
}
