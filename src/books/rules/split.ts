import type { Claim, Split } from '../../model/holding';
import { overrideFor } from '../../model/refunds/overrides';
import { sum } from '../../model/utils/collections';
import type { AssetFacts, ContractFacts } from '../facts';
import { OWED, possiblePots } from '../lots/balances';
import { isSpeck, leftOf, type OpenLot } from '../lots/books';
import { isDeposit } from '../lots/who-moved';
import type { AssetBooks, Verdict } from './evidence';
import { holdsOf } from './holds';
import { reasonFor, whyUnclear } from './reason';

/** A token that keeps shares rounds each transfer down, and the few units that this leaves behind cannot be moved. */
function isResidue({ asset, transfers }: AssetFacts, amount: bigint): boolean {
  if (asset.standard !== 'erc20' || amount === 0n || amount > 2n * BigInt(transfers.length)) return false;
  return transfers.some((transfer) => !transfer.incoming && transfer.amount >= amount * 10n ** 9n);
}

/** Divides a balance into what is stuck, owed and unclear, and says who can have what back. */
export function splitBalance(contract: ContractFacts, account: AssetBooks, verdict: Verdict): Split {
  const { facts, books } = account;
  const { evidence } = verdict;
  const pots = evidence ? new Map<OpenLot, bigint>() : possiblePots(books);
  const owed = books.deposits + sum(pots.values());
  const free = facts.balance - owed;
  const lessPot = (lot: OpenLot, part = pots.get(lot)): OpenLot =>
    part ? { ...lot, left: lot.left - part, fates: [...lot.fates, { ...OWED, amount: part }] } : lot;
  const all = books.lots.map((lot) => lessPot(lot));
  const sent = all.filter(({ source }) => source !== 'repaid');
  const lots = sent.map(({ transaction, block, sender, amount, due, left, fates }) => {
    return {
      transaction,
      block,
      sender,
      amount,
      due,
      left,
      fates: fates.filter((it) => it.amount > 0n && !isSpeck(it.amount, amount)),
    };
  });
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

  const isStuck = ({ source }: OpenLot): boolean =>
    evidence === 'declared' || (evidence !== null && source === 'stranger');
  const holdOf = holdsOf(contract, facts, sent);
  const claims = sent
    .filter(({ left }) => left > 0n)
    .map((lot): Claim => {
      const { sender, transaction, block, left: amount } = lot;
      const override = overrideFor(contract.overrides, transaction, sender);
      return { sender, transaction, block, amount, unclear: !isStuck(lot), hold: holdOf(lot), override };
    });
  const stuck = evidence === 'declared' ? free : sum(claims.map(({ unclear, amount }) => (unclear ? 0n : amount)));
  const repaid = leftOf(all.filter(({ source }) => source === 'repaid'));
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
  };
}
