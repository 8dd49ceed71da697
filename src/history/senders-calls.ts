// Which calls of a transaction bear on a transfer that it asks for. A payroll, a bundle or a fee
// that is paid in the holder's token calls the holder too, and does not make a deposit of the
// transfer beside it.
import { selectorOf } from '../chain/abi';
import { type ContractFunction, isReadOnly } from '../chain/code/bytecode';
import type { NestedCall } from '../chain/traces';
import { type Address, type Hex, hasAddress } from '../model/address';
import type { Transfer } from '../model/history';
import { descending } from '../model/utils/collections';
import { placesOf, type TransferCall, transferCallsIn } from './transfer-calls';

/**
 * Moving a token, allowing that, and paying for gas with it. None tells a contract of funds that it
 * has got.
 */
const TOKEN_CHORES = [
  'transfer(address,uint256)',
  'transferFrom(address,address,uint256)',
  'safeTransferFrom(address,address,uint256)',
  'safeTransferFrom(address,address,uint256,uint256,bytes)',
  'transfer(address,uint256,uint256)',
  'transferFrom(address,address,uint256,uint256)',
  'transferWithAuthorization(address,address,uint256,uint256,uint256,bytes32,uint8,bytes32,bytes32)',
  'transferWithAuthorization(address,address,uint256,uint256,uint256,bytes32,bytes)',
  'approve(address,uint256)',
  'increaseAllowance(address,uint256)',
  'decreaseAllowance(address,uint256)',
  'setApprovalForAll(address,bool)',
  'permit(address,address,uint256,uint256,uint8,bytes32,bytes32)',
  'permit(address,address,uint256,uint256,bytes)',
  'permit(address,address,uint256,uint256,bool,uint8,bytes32,bytes32)',
  'validatePaymasterUserOp((address,uint256,bytes,bytes,uint256,uint256,uint256,uint256,uint256,bytes,bytes),bytes32,uint256)',
  'validatePaymasterUserOp((address,uint256,bytes,bytes,bytes32,uint256,bytes32,bytes,bytes),bytes32,uint256)',
  'postOp(uint8,bytes,uint256)',
  'postOp(uint8,bytes,uint256,uint256)',
];

export interface HolderCode {
  address: Address;
  functions: ContractFunction[];
}

/** What one sender did in a transaction. A place only tells which of two calls came first. */
export interface SendersCalls {
  /** The sender's calls of the token for a transfer to the holder. */
  transfers: Pick<TransferCall, 'place' | 'amount'>[];
  /** The places of the calls to the holder, chores aside, that may be for the sender. */
  business: number[];
}

function harmlessSelectors({ functions }: HolderCode): Set<Hex> {
  const readOnly = functions.filter(isReadOnly).map(({ selector }) => selector);
  const balanceGetters = ['balanceOf(address)', 'balanceOf(address,uint256)'].map(selectorOf);
  // In a contract that is no token, `transfer` may mean anything.
  const isToken = functions.some(({ selector }) => balanceGetters.includes(selector));
  return new Set(isToken ? [...readOnly, ...TOKEN_CHORES.map(selectorOf)] : readOnly);
}

/**
 * Another account's operation in the same bundle is not for the sender. A relayer's next call may
 * be.
 */
function isMadeFor(sender: Address, transfer: NestedCall, call: NestedCall): boolean {
  if (call.callers.includes(sender) || call.callers.includes(transfer.from)) return true;
  return transfer.callers.includes(call.from) || hasAddress(call.input, sender);
}

export function callsByTrace(
  holder: HolderCode,
  { token, party }: Transfer,
  trace: NestedCall[],
): SendersCalls {
  const transfers: { call: NestedCall; place: number; amount: bigint }[] = [];
  for (const [place, call] of trace.entries()) {
    if (call.to !== token) continue;
    const [asked] = transferCallsIn(call.input, holder.address);
    if (!asked?.outermost || (asked.sender ?? call.from) !== party) continue;
    // A transfer that the holder itself has called for is a deposit.
    if (call.callers.includes(holder.address)) continue;
    transfers.push({ call, place, amount: asked.amount });
  }

  const harmless = harmlessSelectors(holder);
  const business: number[] = [];
  for (const [place, call] of trace.entries()) {
    if (call.to !== holder.address || harmless.has(call.input.slice(0, 10))) continue;
    if (transfers.some((transfer) => transfer.call === call)) continue;
    if (transfers.some((transfer) => isMadeFor(party, transfer.call, call))) business.push(place);
  }
  return { transfers, business };
}

/**
 * Wallets pack their calls in many ways, so whatever has a selector of the holder's counts as a
 * call to it. Calldata shows neither the order of calls nor which of them failed, so each such call
 * is taken to come last.
 */
export function callsByCalldata(holder: HolderCode, { party }: Transfer, input: Hex): SendersCalls {
  const transfers = transferCallsIn(input, holder.address).filter(
    ({ sender }) => (sender ?? party) === party,
  );
  const harmless = harmlessSelectors(holder);
  const businessFunctions = holder.functions.filter(({ selector }) => !harmless.has(selector));
  const transferPlaces = new Set(transfers.map(({ place }) => place));
  const businessPlaces = businessFunctions
    .flatMap(({ selector }) => placesOf(selector, input))
    .filter((place) => !transferPlaces.has(place));
  const lastPlace = input.length;
  return { transfers, business: businessPlaces.map(() => lastPlace) };
}

/** What a transfer call names: an ERC-721's id, or any other token's amount. */
const amountOrIdOf = ({ standard, tokenId, amount }: Transfer): bigint | null =>
  standard === 'erc721' ? tokenId : amount;

/**
 * 100 was asked for and 98 arrived: the missing 2 is the token's fee. If half or more is missing,
 * it is another transfer.
 */
function inflowLessFee(asked: bigint, inflows: Transfer[]): Transfer | undefined {
  const [largest] = inflows
    .filter(({ amount }) => amount < asked)
    .sort((a, b) => descending(a.amount, b.amount));
  return largest && 2n * largest.amount > asked ? largest : undefined;
}

/**
 * Of what one sender brought of the holder's own token, the inflows that a plain transfer explains.
 * The token moves itself with no call, so an inflow is known by its amount: `transfer(token, 100)`
 * beside `lock(250)` explains the 100.
 */
export function plainInflowsOfOwnToken(
  inflows: Transfer[],
  { transfers, business }: SendersCalls,
): Transfer[] {
  const unexplained = new Set(inflows);
  const explained: { inflow: Transfer; place: number }[] = [];
  for (const { place, amount } of transfers) {
    const candidates = [...unexplained];
    let inflow = candidates.find((candidate) => amountOrIdOf(candidate) === amount);
    if (!inflow && business.length === 0) inflow = inflowLessFee(amount, candidates);
    if (!inflow) continue;
    unexplained.delete(inflow);
    explained.push({ inflow, place });
  }
  // A later call that brought nothing itself may have counted the transfer, as `transfer` and then
  // `credit()` does.
  const hasInflowForEachCall = business.length <= unexplained.size;
  if (hasInflowForEachCall) return explained.map(({ inflow }) => inflow);
  const afterAllCalls = explained.filter(({ place }) =>
    business.every((businessPlace) => businessPlace < place),
  );
  return afterAllCalls.map(({ inflow }) => inflow);
}
