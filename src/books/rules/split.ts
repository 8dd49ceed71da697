import type { Hex } from '../../model/address';
import type { Claim, Split } from '../../model/holding';
import type { CheckedLot } from '../../model/lot';
import { answerRows, inBaseUnits, type Override, routingOf } from '../../model/refunds/overrides';
import { isRoundingRemainder } from '../../model/refunds/rounding';
import { groupBy, min, remember, sum, totalOf } from '../../model/utils/collections';
import type { AssetFacts, ContractFacts } from '../facts';
import { OWED, possiblePots } from '../lots/balances';
import { leftOf, type OpenLot, presentFrom } from '../lots/books';
import { sharedLosses } from '../lots/guesses';
import { isDeposit } from '../lots/who-moved';
import type { SettledBooks } from '../settle-books';
import { claimsOf, type PartsPaid, partsPaid } from './claims';
import type { EvidenceFinding } from './evidence';
import { holdsOf } from './holds';
import { reasonFor, whyUnclear } from './reason';

/**
 * A token that keeps shares rounds each transfer down, and the few units that this leaves behind
 * cannot be moved. An amount is taken for those if it is at most two units for each transfer, and
 * some outflow was a billion times as large.
 */
function isResidue({ asset, transfers }: AssetFacts, amount: bigint): boolean {
  if (asset.standard !== 'erc20' || amount === 0n) return false;
  if (amount > 2n * BigInt(transfers.length)) return false;
  return transfers.some((transfer) => !transfer.incoming && transfer.amount >= amount * 10n ** 9n);
}

/** `pots` is what the deposits may need of each lot. */
function checkedLots(
  contract: ContractFacts,
  assetBooks: SettledBooks,
  pots: Map<OpenLot, bigint>,
): Map<OpenLot, CheckedLot> {
  const losses = contract.sharesShortfall ? undefined : sharedLosses(assetBooks.books);
  const { ties } = assetBooks;
  // What is gone from a contract that has a use for the asset was not known to be stuck.
  const hasNoUse = ties.length === 0 && !contract.wallet;
  const hasPayableUse = ties.includes('payable') && !ties.includes('expected') && !contract.wallet;

  const checked = new Map<OpenLot, CheckedLot>();
  for (const [lot, standing] of assetBooks.standings) {
    const { transaction, block, sender, amount, source } = lot;
    const { questions, waived } = standing;
    const neededForDeposits = pots.get(lot) ?? 0n;
    const due = min(lot.due, standing.due);
    const left = min(lot.left - neededForDeposits, due);
    const allFates = [...lot.fates, { ...OWED, amount: neededForDeposits }];
    const fates = allFates.filter(
      (fate) => fate.amount > 0n && !isRoundingRemainder(fate.amount, amount),
    );
    const mayShareLoss = left > 0n || (hasNoUse && source === 'stranger');
    const sharedLoss = mayShareLoss ? losses?.get(lot) : undefined;
    const bypassesPayable = hasPayableUse && (source === 'stranger' || source === 'treasury');
    checked.set(lot, {
      transaction,
      block,
      sender,
      amount,
      due,
      left,
      fates,
      questions,
      waived,
      sharedLoss,
      bypassesPayable,
    });
  }
  return checked;
}

/** What answers say that each recipient of a split has had. */
function answeredParts(
  { overrides }: ContractFacts,
  { asset }: AssetFacts,
  lot: CheckedLot,
): Map<Override, bigint> {
  const answered = new Map<Override, bigint>();
  for (const { recipient, paid = '0' } of answerRows(overrides, asset, lot)) {
    if (recipient) answered.set(recipient, inBaseUnits(paid, asset).amount);
  }
  return answered;
}

function claimsIn(
  contract: ContractFacts,
  facts: AssetFacts,
  lots: Map<OpenLot, CheckedLot>,
  isStuck: (lot: OpenLot) => boolean,
): Claim[] {
  const holdOf = holdsOf(contract, facts, [...lots.keys()]);
  // One sender can bring two lots in a transaction. An override is about both together.
  const keyOf = ({ transaction, sender }: CheckedLot): string => transaction + sender;
  const lotsByKey = groupBy(contract.overrides?.length ? lots.values() : [], keyOf);
  const paidByKey = new Map<string, PartsPaid>();
  const claims: Claim[] = [];
  for (const [bookLot, lot] of lots) {
    if (lot.left === 0n) continue;
    const { sender, transaction, block, left: amount } = lot;
    const whole = {
      lot,
      sender,
      transaction,
      block,
      amount,
      unclear: !isStuck(bookLot),
      hold: holdOf(bookLot),
    };
    const routing = routingOf(contract.overrides, facts.asset, lot);
    if (routing.parts.length === 0 && !routing.rest) {
      claims.push(whole);
      continue;
    }
    const key = keyOf(lot);
    const fates = (lotsByKey.get(key) ?? []).flatMap((sibling) => sibling.fates);
    const paidSoFar = remember(paidByKey, key, () =>
      partsPaid(routing, fates, answeredParts(contract, facts, lot)),
    );
    claims.push(...claimsOf(whole, routing, paidSoFar));
  }
  return claims;
}

/** The transactions that the user names as mistakes, but that were deposits. */
function ticketedDeposits(contract: ContractFacts, facts: AssetFacts): Hex[] {
  return facts.transfers
    .filter(({ transaction }) => contract.tickets?.includes(transaction))
    .filter((transfer) => isDeposit(transfer, contract, facts))
    .map(({ transaction }) => transaction);
}

/** Divides a balance into what is stuck, owed and unclear, and says who can have what back. */
export function splitBalance(
  contract: ContractFacts,
  assetBooks: SettledBooks,
  verdict: EvidenceFinding,
): Split {
  const { facts, books, areOtherAssetsUnread } = assetBooks;
  const { evidence } = verdict;
  const pots = evidence ? new Map<OpenLot, bigint>() : possiblePots(books);
  const owed = books.deposits + sum(pots.values());
  const free = facts.balance - owed;
  const checked = checkedLots(contract, assetBooks, pots);
  const lots = [...checked.values()];
  const deposits = ticketedDeposits(contract, facts);
  if (isResidue(facts, free)) {
    const subject = owed > 0n ? 'What is not owed' : 'It';
    const reason = `${subject} is dust that rounding left behind.`;
    return {
      stuck: 0n,
      owed,
      unclear: free,
      evidence: null,
      reason,
      claims: [],
      lots: lots.map((lot) => ({ ...lot, left: 0n })),
      repaid: 0n,
      deposits,
    };
  }

  function isStuck({ source, transaction }: OpenLot): boolean {
    if (evidence === 'declared') return true;
    return evidence !== null && source === 'stranger' && !facts.presumed?.has(transaction);
  }
  const claims = claimsIn(contract, facts, checked, isStuck);
  const stuck = evidence === 'declared' ? free : totalOf(claims.filter(({ unclear }) => !unclear));
  const repaidLots = presentFrom(books, 'repaid');
  const repaid = leftOf(repaidLots) - sum(repaidLots.map((lot) => pots.get(lot) ?? 0n));
  return {
    stuck,
    owed,
    unclear: free - stuck,
    evidence,
    reason: reasonFor(assetBooks, verdict),
    whyUnclear: free > stuck ? whyUnclear(assetBooks, verdict) : undefined,
    claims,
    lots,
    repaid,
    deposits,
    areOtherAssetsUnread,
  };
}
