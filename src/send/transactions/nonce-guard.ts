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
import { transactionsOf } from '../../plan/through-admins/signers-part';

const ASSETS_SHOWN = 3;
const NONCES_SHOWN = 5;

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

/** Looks at each address once, so a plan of thousands of steps pays for one look. */
export class NonceGuard {
  private readonly fundsAt = new Map<Address, Funds[]>();

  constructor(private readonly options: StrandedOptions = {}) {}

  hasSeen(key: Address, nonce: number): boolean {
    return this.fundsAt.has(addressOf({ key, nonce }));
  }

  async strandings(at: Snapshot, uses: NonceUse[]): Promise<Stranding[]> {
    const placed = uses.map((use) => ({ ...use, address: addressOf(use) }));
    const unseen = placed
      .map(({ address }) => address)
      .filter((address) => !this.fundsAt.has(address));
    const paidAssets = uses.flatMap(({ step }) => step?.payments ?? []).map(({ asset }) => asset);
    const paidTokens = paidAssets
      .filter(({ standard }) => standard === 'erc20')
      .map(({ token }) => token)
      .filter(isPresent);
    const tokens = unique([...(this.options.tokens ?? []), ...paidTokens]);
    const stranded = await strandedFunds(at, unseen, { ...this.options, tokens });
    for (const address of unseen) this.fundsAt.set(address, stranded.funds.get(address) ?? []);
    const strandings: Stranding[] = [];
    for (const { key, nonce, step, address } of placed) {
      const funds = (this.fundsAt.get(address) ?? []).filter(
        ({ asset }) => !step || !createsWayOut(step, asset),
      );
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
  const byKey = groupBy(transactionsOf(steps, { ...signing, exports: false }), keyOf);
  byKey.delete(ANY_SIGNER);
  const uses = [...byKey].map(async ([key, transactions]) =>
    nonceUses(key, await nonceAt(at, key), transactions),
  );
  return (await Promise.all(uses)).flat();
}
