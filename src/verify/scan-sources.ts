// Scans each contract that a subject pays out of, for the assets that it takes.
import type { Records } from '../books/facts';
import type { Snapshot } from '../chain/chain';
import { contractsAmong } from '../chain/contracts-among';
import { STRANGER } from '../exits/exit';
import type { Target } from '../holdings/inventory';
import type { Address } from '../model/address';
import { type Asset, tokenOrZero } from '../model/asset';
import type { Lot } from '../model/lot';
import { groupBy, remember, unique } from '../model/utils/collections';
import type { ContractScan, ContractScanOptions } from '../scan/contract-scan';
import { scanContracts } from '../scan/scan-contracts';
import { assetsBroughtBy, focusOn, readTicket } from '../scan/ticket';
import type { AcceptedTerms } from './dues';
import type { SimulatedPayment } from './payouts';

export interface VerifierScan {
  /** The usual options of a scan, with what the journal, the config and the overrides say. */
  options: ContractScanOptions;
  targetOf(address: Address): Target;
  /** The contract that a wallet's payments are refunds for. */
  contract: Address | undefined;
  /** Contracts to scan for these assets, even if nothing is seen to leave them. */
  also?: { address: Address; assets: Asset[] }[] | undefined;
  /**
   * The callers are not scanned, since what they pay of their own funds is not meant as a refund.
   */
  sparesCallers?: boolean | undefined;
}

export interface Sources {
  /** As the first simulation shows them. */
  payouts: SimulatedPayment[];
  /** The accounts that make the calls. */
  callers: Address[];
  isToBePaid(lot: Lot): boolean;
}

/**
 * A wallet's own payments are refunds for the contract that the verifier has named, if there is
 * one.
 */
export function holderFor(
  payer: Address,
  callers: Address[],
  contract: Address | undefined,
): Address {
  return contract && callers.includes(payer) ? contract : payer;
}

/** The first simulation takes a collection of NFTs for a token with no decimals. */
const isFungible = ({ tokenId, decimals }: Asset): boolean => tokenId === null && decimals !== null;

export async function scanSources(
  at: Snapshot,
  sources: Sources,
  scanning: VerifierScan,
  accepted: AcceptedTerms,
): Promise<ContractScan[]> {
  const { options, contract, also = [] } = scanning;
  const { payouts, callers, isToBePaid } = sources;
  const byHolder = groupBy(payouts, ({ from }) => holderFor(from, callers, contract));
  if (scanning.sparesCallers) for (const caller of callers) byHolder.delete(caller);
  for (const { address } of also) remember(byHolder, address, () => []);
  const holders = await contractsAmong(at, [...byHolder.keys()]);
  const tickets = await Promise.all(
    accepted.transactions.map((hash) => readTicket(at, hash, holders)),
  );
  const hints = unique([
    ...callers.filter((caller) => caller !== STRANGER),
    ...(options.hints ?? []),
  ]);

  const scans: ContractScan[] = [];
  for (const holder of holders) {
    const holderPayouts = byHolder.get(holder) ?? [];
    const extraAssets = also.find(({ address }) => address === holder)?.assets ?? [];
    const assets = [...holderPayouts.map(({ asset }) => asset), ...extraAssets];
    const payers = unique(holderPayouts.map(({ from }) => from)).filter(
      (payer) => payer !== holder,
    );
    const records: Records = options.records?.(holder) ?? {};
    const refundWallets = unique([...(records.refundWallets ?? []), ...payers]);
    const scanned = await scanContracts(at, [scanning.targetOf(holder)], {
      ...options,
      hints,
      only: unique(assets.map(tokenOrZero)),
      follow: () => [
        ...assets.filter((asset) => isFungible(asset) || asset.tokenId !== null),
        ...assetsBroughtBy(tickets)(holder),
      ],
      tickets: focusOn(tickets),
      isToBePaid,
      records: () => ({ ...records, refundWallets, paysFromElsewhere: payers.length > 0 }),
    });
    scans.push(...scanned);
  }
  return scans;
}
