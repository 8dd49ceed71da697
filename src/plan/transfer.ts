import { accountKind } from '../authority/account-kind';
import { authorityOf } from '../authority/resolve-authority';
import { asNumber, encodeCall, topicOf } from '../chain/abi';
import { readBalances, transferCall } from '../chain/assets';
import { getCode, isKeyAccount, type Snapshot } from '../chain/chain';
import { collectLogs } from '../chain/logs/logs';
import { readData } from '../chain/read';
import { requireContract } from '../chain/require-contract';
import { TRANSFER } from '../history/transfer-events';
import { readAssetBalances } from '../holdings/balances';
import { collectionKind } from '../holdings/nft-collections';
import { parseAssetAmount } from '../input/amount';
import {
  type Address,
  addressOfWord,
  checksum,
  type Hex,
  isBurnAddress,
  wordOf,
  ZERO,
} from '../model/address';
import { type Asset, assetName, describeAmount } from '../model/asset';
import type { Authority } from '../model/authority';
import { InputError, StuckFundsError } from '../model/errors';
import type { Plan } from '../model/plan';
import type { CallStep, Step } from '../model/step';
import { unique, zip } from '../model/utils/collections';
import { sentence } from '../model/utils/text';
import { refuseHopeless, warnIfUnused, wouldBeStuck } from './check-recipient';
import { draftPlan, draftStep, getterIs, hintsOf, type Signing } from './draft';
import { asSimulated, probeCallOf, simulateSteps, UNGUARDED } from './simulate-steps';
import { chooseActor, explainNoPath } from './through-admins/call-path';
import { type HookedTransfer, ignoresHook, sharedHooks } from './transfer-hooks';

export interface TransferRequest extends Signing {
  token: Address;
  to: Address;
  /** A decimal amount as typed, or base units. */
  amount: string | bigint;
  /** For the recipient's hook. */
  data?: Hex | undefined;
  /** Approve the recipient, and then make this call to it. */
  call?: Hex | undefined;
  /** Whose tokens they are, if not the signer's: a Safe, say. */
  owner?: Address | undefined;
  unsafeRecipient?: boolean | undefined;
}

interface Sending {
  at: Snapshot;
  actor: Authority;
  asset: Asset & { token: Address };
  to: Address;
  amount: bigint;
}

const RECENT_BLOCKS = 5000;

async function readToken(
  at: Snapshot,
  token: Address,
  account: Address,
): Promise<Asset & { token: Address }> {
  if (token === ZERO) {
    throw new InputError('transfer is for tokens, not the native coin', {
      next: 'Send that with any wallet.',
    });
  }
  await requireContract(at, token);
  const [holding] = await readAssetBalances(at, [
    { holder: account, id: { standard: 'erc20', token, tokenId: null } },
  ]);
  if (holding && holding.balance !== null && !(await collectionKind(at, token))) {
    return { ...holding.asset, token };
  }
  throw new InputError(`${checksum(token)} is not a fungible token`, {
    why: holding?.problem && sentence(holding.problem),
    next: 'Check the address.',
  });
}

/** A dry run with no signer still has to simulate someone's tokens. */
async function anyHolder(
  at: Snapshot,
  asset: Sending['asset'],
  amount: bigint,
  to: Address,
): Promise<Address> {
  const filter = { address: [asset.token], topics: [[topicOf(TRANSFER)]] };
  const since = Math.max(0, at.block - RECENT_BLOCKS);
  const limits = { mostLogs: 500, mostPages: 10 };
  const { logs } = await collectLogs(at, [filter], since, at.block, limits);
  const recipients = logs.map(({ topics }) => addressOfWord(topics[2] ?? wordOf(0)));
  const accounts = unique(recipients)
    .filter((account) => account !== to && !isBurnAddress(account))
    .slice(-200);
  const holders = accounts.map((account) => ({ asset, account }));
  for (const [account, balance] of zip(accounts, await readBalances(at, holders))) {
    if ((balance ?? 0n) >= amount && isKeyAccount(await getCode(at, account))) return account;
  }
  throw new InputError('there is no one to simulate the transfer as', {
    next: 'Name the holder with --from.',
  });
}

function payingStep(
  { actor, asset, to, amount }: Sending,
  step: Pick<CallStep, 'description' | 'to' | 'data'> & Partial<CallStep>,
): Step {
  return draftStep({
    actor,
    payments: [{ asset, from: actor.address, to, amount, arrives: amount }],
    ...step,
  });
}

/**
 * The steps with what they deliver, or why they fail. A contract that was told of the tokens may
 * use them at once.
 */
async function attempt(
  at: Snapshot,
  steps: Step[],
  isRecipientTold: boolean,
): Promise<Step[] | string> {
  const simulations = await simulateSteps(at, steps, UNGUARDED);
  const failure = simulations.find(({ problem }) => problem);
  if (!failure) {
    return zip(steps, simulations).map(([step, simulation]) => asSimulated(step, simulation));
  }
  if (!isRecipientTold || !failure.left[0]) return failure.problem as string;
  const onward = steps.map((step) => ({
    ...step,
    payments: step.payments.map((payment) => ({ ...payment, onward: true })),
  }));
  return attempt(at, onward, false);
}

async function approveAndCall(sending: Sending, data: Hex): Promise<Step[] | string> {
  const { at, actor, asset, to, amount } = sending;
  const getter = encodeCall('allowance(address,address)', actor.address, to);
  const [answer] = await readData(at, [{ to: asset.token, data: getter }]);
  const allowance = asNumber(answer) ?? 0n;
  const approve = (value: bigint): Step =>
    draftStep({
      description: `approve ${checksum(to)} for ${describeAmount(value, asset)}`,
      actor,
      to: asset.token,
      data: encodeCall('approve(address,uint256)', to, value),
      checks: [getterIs(asset.token, getter, value, 'the allowance does not change')],
    });
  const steps: Step[] = [];
  if (allowance !== amount) {
    // USDT refuses to change one allowance into another without passing through zero.
    if (allowance > 0n) steps.push(approve(0n));
    steps.push(approve(amount));
  }
  steps.push(
    payingStep(sending, { description: 'call the recipient, which takes the tokens', to, data }),
  );
  const chained = steps.map((step, index) => ({ ...step, after: index > 0 ? [1] : [] }));
  return attempt(at, chained, true);
}

async function refuseAsStuck(
  { at, actor, asset, to, amount }: Sending,
  failures: string[],
): Promise<never> {
  const name = assetName(asset);
  if (failures.length > 0) {
    throw new StuckFundsError(`${checksum(to)} does not take ${name} this way`, {
      why: failures.map(sentence).join('\n'),
      next: 'Check the token and --data, or use --call.',
    });
  }
  const stuck = await wouldBeStuck(at, to, actor.address, [{ asset, amount }], [actor.address]);
  const outlook =
    stuck.length > 0 ? 'No safe way out of it was found.' : 'Only its admin could get them out.';
  throw new StuckFundsError(`${name} would be stuck in ${checksum(to)}`, {
    why: `It is a contract with no hook that ${name} calls, so it would never learn of the tokens. ${outlook}`,
    next: 'If it has a deposit function, use --call <signature> <argument...>. If a plain transfer is what it expects, add --unsafe-recipient.',
  });
}

function orRefuse(result: Step[] | string): Step[] {
  if (typeof result !== 'string') return result;
  throw new StuckFundsError('the transfer would fail', {
    why: sentence(`in a simulation, ${result}`),
    next: 'Nothing was sent. Check the recipient and the amount.',
  });
}

/** The step that sends by a function which calls the recipient's hook, or why that fails. */
async function attemptHooked(
  sending: Sending,
  way: HookedTransfer,
  data: Hex,
  isToContract: boolean,
): Promise<Step[] | string> {
  const { at, asset, to, amount } = sending;
  const step = payingStep(sending, {
    description: `send by ${way.name}`,
    to: asset.token,
    data: encodeCall(way.signature, to, amount, data),
  });
  // An approval that the hook does not use moves nothing, and fails the simulation anyway.
  const mustHeedHook = isToContract && !way.onlyApproves;
  if (mustHeedHook && (await ignoresHook(at, way, probeCallOf(step), to))) {
    return 'the token goes ahead even if the recipient refuses';
  }
  return attempt(at, [step], isToContract);
}

async function stepsFor(
  sending: Sending,
  { data, call, unsafeRecipient }: TransferRequest,
): Promise<Step[]> {
  const { at, actor, asset, to, amount } = sending;
  if (call) return orRefuse(await approveAndCall(sending, call));
  const isAccount = ['wallet', 'smart-account'].includes(await accountKind(at, to));
  const failures: string[] = [];
  const hookedContract = isAccount ? undefined : to;
  const ways = isAccount && !data ? [] : await sharedHooks(at, asset.token, hookedContract);
  for (const way of ways) {
    const result = await attemptHooked(sending, way, data ?? '0x', !isAccount);
    if (typeof result !== 'string') return result;
    failures.push(`by ${way.name}, ${result}`);
  }
  if (data && failures.length === 0 && (isAccount || unsafeRecipient)) {
    throw new InputError('--data cannot go with a plain transfer', {
      why: 'The token and the recipient share no way to pass it.',
      next: 'Leave it out.',
    });
  }
  if (data || (!isAccount && !unsafeRecipient)) return refuseAsStuck(sending, failures);
  const transfer = transferCall(asset, actor.address, to, amount);
  const plain = payingStep(sending, { description: 'send by a plain transfer', ...transfer });
  return orRefuse(await attempt(at, [plain], false));
}

/**
 * Sends the signer's own tokens by the safest way that the token and the recipient share, and never
 * to where they would be stuck.
 */
export async function planTransfer(at: Snapshot, request: TransferRequest): Promise<Plan> {
  const { token, to, owner = request.sender } = request;
  const asset = await readToken(at, token, owner ?? to);
  const amount =
    typeof request.amount === 'string'
      ? parseAssetAmount(request.amount, asset.decimals, 'the amount')
      : request.amount;
  if (amount === 0n) {
    throw new InputError('the amount is zero', { next: 'Give an amount above zero.' });
  }
  refuseHopeless(to, owner ?? ZERO, [asset]);
  const from = owner ?? (await anyHolder(at, asset, amount, to));
  const actor = await authorityOf(at, from, hintsOf(request));
  if (from !== request.sender && !chooseActor([actor], request)) {
    throw new StuckFundsError(
      `the signer cannot send the tokens of ${checksum(from)}`,
      explainNoPath(actor, request),
    );
  }
  const [balance] = await readBalances(at, [{ asset, account: from }]);
  if (amount > (balance ?? 0n)) {
    throw new StuckFundsError(`${describeAmount(amount, asset)} is more than the balance`, {
      why: `${checksum(from)} holds ${describeAmount(balance ?? 0n, asset)}.`,
      next: 'Lower the amount.',
    });
  }
  const steps = await stepsFor({ at, actor, asset, to, amount }, request);
  const warnings = await warnIfUnused(at, to);
  if (asset.decimals === null) {
    warnings.push(
      `${assetName(asset)} does not give its decimals, so the amount is in base units.`,
    );
  }
  if (!owner) {
    warnings.push(
      `There is no signer, so this is simulated as ${checksum(from)}, who holds enough.`,
    );
  }
  return draftPlan(at, `Transfer ${describeAmount(amount, asset)} to ${checksum(to)}`, null, {
    steps,
    warnings,
  });
}
