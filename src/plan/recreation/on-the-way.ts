// The nonces that a key has to use up before the one that is needed. Each of them decides an
// address too, which can never get code once the nonce has gone to an empty transaction.
import { nonceAt } from '../../chain/chain';
import { contractsAmong } from '../../chain/contracts-among';
import { type StrandedOptions, strandedFunds } from '../../holdings/stranded';
import { type Address, checksum } from '../../model/address';
import { createAddress } from '../../model/create-address';
import type { Step } from '../../model/step';
import { groupBy } from '../../model/utils/collections';
import { count } from '../../model/utils/text';
import type { Chains } from '../../recreate/action';
import type { Nonces } from './schedule';

const FACTORIES_NAMED = 5;
/**
 * A key's calls may come after its last fixed nonce, and skip each nonce whose address holds funds.
 * So funds are looked for at one more address for each call, and at this many beyond those.
 */
const SPARE_NONCES = 20;

/**
 * A nonce is reserved for a vault if its address holds funds here. So is a nonce on the way whose
 * address has a contract at home, since people may yet pay that address here.
 */
export async function noncesOnTheWay(
  { here, home }: Chains,
  steps: Step[],
  options: StrandedOptions,
): Promise<Nonces & { warnings: string[] }> {
  const fixed = steps.filter(({ nonce, presigned }) => nonce !== undefined && !presigned);
  const firstNonces = new Map<Address, number>();
  const onTheWay: Address[] = [];
  const beyond: Address[] = [];
  for (const [key, ofKey] of groupBy(fixed, ({ actor }) => actor.address)) {
    const first = await nonceAt(here, key);
    firstNonces.set(key, first);
    const needed = ofKey.map(({ nonce }) => nonce as number);
    const last = Math.max(...needed);
    for (let nonce = first; nonce < last; nonce += 1) {
      if (!needed.includes(nonce)) onTheWay.push(createAddress(key, nonce));
    }
    const calls = steps.filter(({ nonce, actor }) => nonce === undefined && actor.address === key);
    const noncesBeyond = calls.length > 0 ? calls.length + SPARE_NONCES : 0;
    for (let nonce = last + 1; nonce <= last + noncesBeyond; nonce += 1) {
      beyond.push(createAddress(key, nonce));
    }
  }
  here.observer.progress(`Checking the addresses of ${count(onTheWay.length, 'earlier nonce')}`);
  const [contracts, { funds, isComplete }] = await Promise.all([
    contractsAmong(home, onTheWay),
    strandedFunds(here, [...onTheWay, ...beyond], options),
  ]);
  const reserved = new Set([...contracts, ...funds.keys()]);
  const unseen =
    'The endpoint does not list all transfers, so at the addresses of the nonces on the way only the coin and well-known tokens were looked for.';
  return {
    nextOf: (key) => firstNonces.get(key) as number,
    isReserved: (key, nonce) => reserved.has(createAddress(key, nonce)),
    warnings: isComplete ? [] : [unseen],
  };
}

/**
 * A warning if a vault takes the place of a factory. A contract's nonce begins at 1, and rises with
 * each contract that it makes.
 */
export async function factoryWarnings({ home }: Chains, vaults: Address[]): Promise<string[]> {
  const contracts = await contractsAmong(home, vaults);
  const nonces = await Promise.all(contracts.map((contract) => nonceAt(home, contract)));
  const factories = contracts.filter((_, place) => (nonces[place] as number) > 1);
  if (factories.length === 0) return [];
  let names = factories.slice(0, FACTORIES_NAMED).map(checksum).join(', ');
  const unnamed = factories.length - FACTORIES_NAMED;
  if (unnamed > 0) names += ` and ${unnamed} more`;
  return [
    `At home, ${names} made other contracts. With a vault in its place they can never be made here. If one of them holds funds here, recreate that one first.`,
  ];
}
