import type { Claim, Split } from '../../model/holding';
import type { CheckedLot } from '../../model/lot';
import { answerRows, inBaseUnits, type Override, routingOf } from '../../model/refunds/overrides';
import { isSpeck } from '../../model/refunds/rounding';
import { groupBy, min, remember, sum } from '../../model/utils/collections';
import type { Standing } from '../../refunds/facts';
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

/** A token that keeps shares rounds each transfer down, and the few units that this leaves behind cannot be moved. */
function isResidue({ asset, transfers }: AssetFacts, amount: bigint): boolean {
  if (asset.standard !== 'erc20' || amount === 0n || amount > 2n * BigInt(transfers.length)) return false;
  return transfers.some((transfer) => !transfer.incoming && transfer.amount >= amount * 10n ** 9n);
}

/** `pots` is what the deposits may need of each lot. */
function checkedLots(
  contract: ContractFacts,
  account: SettledBooks,
  pots: Map<OpenLot, bigint>,
): Map<OpenLot, CheckedLot> {
  const losses = contract.sharesShortfall ? undefined : sharedLosses(account.books);
  // What is gone from a contract that has a use for the asset was not known to be stuck.
  const isPlain = account.ties.length === 0 && !contract.wallet;
  const hasPayableUse = account.ties.includes('payable') && !account.ties.includes('expected') && !contract.wallet;
  const lots = [...account.standings].map(([lot, standing]): [OpenLot, CheckedLot] => {
    const { transaction, block, sender, amount } = lot;
    const { questions, waived }: Standing = standing;
    const pot = pots.get(lot) ?? 0n;
    const due = min(lot.due, standing.due);
    const left = min(lot.left - pot, due);
    const fates = [...lot.fates, { ...OWED, amount: pot }].filter(
      (it) => it.amount > 0n && !isSpeck(it.amount, amount),
    );
    const sharedLoss = left > 0n || (isPlain && lot.source === 'stranger') ? losses?.get(lot) : undefined;
    const bypassesPayable = hasPayableUse && (lot.source === 'stranger' || lot.source === 'treasury');
    return [
      lot,
      { transaction, block, sender, amount, due, left, fates, questions, waived, sharedLoss, bypassesPayable },
    ];
  });
  return new Map(lots);
}

/** What answers say that each recipient of a split has had. */
function answeredParts({ overrides }: ContractFacts, { asset }: AssetFacts, lot: CheckedLot): Map<Override, bigint> {
  const rows = answerRows(overrides, asset, lot);
  return new Map(
    rows.flatMap(({ recipient, paid = '0' }) => (recipient ? [[recipient, inBaseUnits(paid, asset).amount]] : [])),
  );
}

function claimsIn(
  contract: ContractFacts,
  facts: AssetFacts,
  lots: Map<OpenLot, CheckedLot>,
  isStuck: (lot: OpenLot) => boolean,
): Claim[] {
  const holdOf = holdsOf(contract, facts, [...lots.keys()]);
  const keyOf = ({ transaction, sender }: CheckedLot): string => transaction + sender;
  const alike = groupBy(contract.overrides?.length ? lots.values() : [], keyOf);
  const paid = new Map<string, PartsPaid>();
  return [...lots].flatMap(([own, lot]) => {
    if (lot.left === 0n) return [];
    const { sender, transaction, block, left: amount } = lot;
    const whole = { lot, sender, transaction, block, amount, unclear: !isStuck(own), hold: holdOf(own) };
    const routing = routingOf(contract.overrides, facts.asset, lot);
    if (routing.parts.length === 0 && !routing.rest) return [whole];
    const fates = (alike.get(keyOf(lot)) ?? []).flatMap((each) => each.fates);
    const paidSoFar = remember(paid, keyOf(lot), () => partsPaid(routing, fates, answeredParts(contract, facts, lot)));
    return claimsOf(whole, routing, paidSoFar);
  });
}

/** Divides a balance into what is stuck, owed and unclear, and says who can have what back. */
export function splitBalance(contract: ContractFacts, account: SettledBooks, verdict: EvidenceFinding): Split {
  const { facts, books, areOtherAssetsUnread } = account;
  const { evidence } = verdict;
  const pots = evidence ? new Map<OpenLot, bigint>() : possiblePots(books);
  const owed = books.deposits + sum(pots.values());
  const free = facts.balance - owed;
  const checked = checkedLots(contract, account, pots);
  const lots = [...checked.values()];
  const deposits = facts.transfers.flatMap((it) =>
    contract.tickets?.includes(it.transaction) && isDeposit(it, contract, facts) ? [it.transaction] : [],
  );
  if (isResidue(facts, free)) {
    const reason = `${owed > 0n ? 'What is not owed' : 'It'} is dust that rounding left behind.`;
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

  const isStuck = ({ source, transaction }: OpenLot): boolean =>
    evidence === 'declared' || (evidence !== null && source === 'stranger' && !facts.presumed?.has(transaction));
  const claims = claimsIn(contract, facts, checked, isStuck);
  const stuck = evidence === 'declared' ? free : sum(claims.map(({ unclear, amount }) => (unclear ? 0n : amount)));
  const repaidLots = presentFrom(books, 'repaid');
  const repaid = leftOf(repaidLots) - sum(repaidLots.map((lot) => pots.get(lot) ?? 0n));
  return {
    stuck,
    owed,
    unclear: free - stuck,
    evidence,
    reason: reasonFor(account, verdict),
    whyUnclear: free > stuck ? whyUnclear(account, verdict) : undefined,
    claims,
    lots,
    repaid,
    deposits,
    areOtherAssetsUnread,
  };
}
