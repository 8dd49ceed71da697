import { selectorOf } from '../../chain/abi';
import { quantity, type Snapshot } from '../../chain/chain';
import { supportsOverrides } from '../../chain/overrides';
import { type Observation, tryEach } from '../../chain/probe';
import type { Profile } from '../../chain/profile';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { type Address, type Hex, toAddress } from '../../model/address';
import { min } from '../../model/collections';

/** How a contract takes the native coin. */
export interface CoinUse {
  /** Why coin in it may be meant to be there; completes "…, but ". */
  purpose?: string | undefined;
  /** It writes down plain payments, so they are deposits. */
  books: boolean;
  /** It takes a payment with any calldata, and does nothing with it. */
  ignoresData: boolean;
}

const PAYABLE_BY_CONVENTION = [
  'upgradeToAndCall(address,bytes)',
  'upgradeAndCall(address,address,bytes)',
  // Solady marks its ownership functions payable to save gas.
  'transferOwnership(address)',
  'renounceOwnership()',
  'requestOwnershipHandover()',
  'cancelOwnershipHandover()',
  'completeOwnershipHandover(address)',
];
const PAYER = toAddress('0x5afe00000000000000000000000000000000fee5');
const ONE_COIN = 10n ** 18n;
const NO_FUNCTION = '0x5afe5afe';
/** The call, the payment and a log stay below this, even through a proxy; a new storage entry does not. */
const BOOKKEEPING_GAS = 31_000;
/** The same line for a whole transaction, which costs 21,000 where a call with a payment costs about 10,000. */
const BOOKKEEPING_TRANSACTION_GAS = 42_000;
const STORAGE_READ_GAS = 1800;

type Receiver = Omit<CoinUse, 'purpose'> & { choosy: boolean };

async function probeReceiver(at: Snapshot, to: Address): Promise<Receiver> {
  const trials = ['0x', NO_FUNCTION].map((data) => ({ call: { from: PAYER, to, data, value: ONE_COIN }, watches: [] }));
  const overrides = { [PAYER]: { balance: quantity(10n * ONE_COIN) } };
  const [plain, withData] = (await tryEach(at, trials, { overrides })) as [Observation, Observation];
  return {
    books: plain.ok && plain.gasUsed > BOOKKEEPING_GAS,
    // A contract with no receiver refuses both alike. A closed sale gives a reason, or looks something up first.
    choosy: !plain.ok && (plain.reply !== withData.reply || plain.gasUsed > withData.gasUsed + STORAGE_READ_GAS),
    ignoresData: withData.ok && withData.gasUsed <= BOOKKEEPING_GAS,
  };
}

/** Without state overrides the only payer known to have the coin is the contract itself. */
async function estimateReceiver(at: Snapshot, holder: Address, balance: bigint): Promise<Receiver> {
  const payment = { from: holder, to: holder, value: quantity(min(balance, ONE_COIN)) };
  const gas = await at.rpc.call<Hex>('eth_estimateGas', [payment], { impatient: true }).catch(nullIfRefused);
  return { books: Number(gas) > BOOKKEEPING_TRANSACTION_GAS, choosy: gas === null, ignoresData: false };
}

export async function coinUse(at: Snapshot, { address, functions }: Profile, balance: bigint): Promise<CoinUse> {
  const { choosy, ...use } = (await supportsOverrides(at))
    ? await probeReceiver(at, address)
    : await estimateReceiver(at, address, balance);
  const aside = PAYABLE_BY_CONVENTION.map(selectorOf);
  if (use.books) return { ...use, purpose: 'the contract records payments' };
  if (functions.some(({ selector, mutability }) => mutability === 'payable' && !aside.includes(selector)))
    return { ...use, purpose: 'the contract has payable functions' };
  return choosy ? { ...use, purpose: 'the contract may take some payments and refuse others' } : use;
}
