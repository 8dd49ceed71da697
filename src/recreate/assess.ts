// Whether a contract of the home chain can be made at its address here, and by what.
import { getCode, isKeyAccount, type Snapshot } from '../chain/chain';
import { RpcError } from '../chain/rpc/rpc-error';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { type Address, checksum, type Hex } from '../model/address';
import { chainName } from '../model/chains';
import { createAddress } from '../model/create-address';
import type { HomeReport, HomeRisk } from '../model/reports/home-report';
import { groupDigits, sentence } from '../model/utils/text';
import { type Action, type Chains, positionOf, signersOf } from './action';
import { adminReading, readAdmins } from './admins';
import { findRecipe } from './find-recipe';
import { requireUnusedNonce } from './gather-actions';
import { addressesNamedIn } from './inner-calls';
import { Obstacle } from './obstacle';
import { replayableBytes } from './replays';
import type { Counter, Recipe } from './try-creation';
import { type Recreation, type RecreationOptions, withOriginalCode } from './with-original-code';

export interface AssessOptions extends RecreationOptions {
  /** The admin of a vault. Default: the key that deploys it. */
  admin?: Address | undefined;
}

export interface Assessment {
  report: HomeReport;
  /** Empty unless the verdict is `possible`. */
  actions: Recreation['actions'];
  /** A vault goes to the address, in place of the code of the last action. */
  isVault: boolean;
}

/** What goes to the address: the contract of the home chain, or a vault in its place. */
interface ChosenRecreation extends Recreation {
  isVault: boolean;
}

interface Risk {
  kind: HomeRisk;
  sentences: string[];
}

/** Checksummed, for the report. Empty if the endpoint cannot simulate. */
async function adminsOn(at: Snapshot, address: Address, suspects: Address[]): Promise<string[]> {
  if (!(await supportsOverrides(at))) return [];
  const reading = await adminReading(at, address, suspects);
  const { accounts } = await readAdmins(at, reading);
  return accounts.map(checksum);
}

function otherAdminsWarnings(admins: string[], homeAdmins: string[]): string[] {
  const strangers = admins.filter((admin) => !homeAdmins.includes(admin));
  if (strangers.length === 0 || homeAdmins.length === 0) return [];
  return [
    `Its admins are not those of the home chain: here ${admins.join(', ')}, and at home ${homeAdmins.join(', ')}.`,
  ];
}

/**
 * Whether a key's transaction made the address itself, with no factory or constructor between. The
 * address then depends only on the key and its nonce, so the key can put any code there.
 */
function isMadeByKey({ address, call, counter }: Recipe): boolean {
  if (call.to !== null || counter === null) return false;
  return createAddress(counter.account, counter.nonce) === address;
}

/** The plan fills in the vault's code and its gas. */
async function asVault(
  { here }: Chains,
  recipe: Recipe,
  { admin }: AssessOptions,
): Promise<ChosenRecreation> {
  const { address, transaction, counter } = recipe;
  const { account: key, nonce } = counter as Counter;
  await requireUnusedNonce(here, { account: key, nonce }, address);
  const action: Action = {
    purpose: 'target',
    makes: address,
    to: null,
    data: '0x',
    sender: key,
    nonce,
    position: positionOf(transaction),
  };
  const isReplayable = replayableBytes(transaction) !== undefined;
  const replayWarning =
    'Its creation names no chain, so anyone may be able to send that here first.';
  return {
    isVault: true,
    actions: [{ ...action, gas: 0, checks: [] }],
    admins: [admin ?? key],
    isRace: isReplayable,
    oldAdmins: [],
    warnings: isReplayable ? [replayWarning] : [],
  };
}

/**
 * Where a key made the address, that key puts a vault there. Someone without the key can only
 * replay the signed creation, which is chosen if it works and needs no signature of the key.
 */
async function chooseRecreation(
  chains: Chains,
  recipe: Recipe,
  options: AssessOptions,
): Promise<ChosenRecreation> {
  if (!isMadeByKey(recipe)) {
    const original = await withOriginalCode(chains, recipe, options);
    return { ...original, isVault: false };
  }
  const key = recipe.call.from;
  const vault = await asVault(chains, recipe, options);
  const wantsVault = options.sender === key || Boolean(options.admin);
  if (wantsVault || !replayableBytes(recipe.transaction)) return vault;
  try {
    const replayed = await withOriginalCode(chains, recipe, options);
    if (signersOf(replayed.actions).includes(key)) return vault;
    return { ...replayed, isVault: false };
  } catch (error) {
    if (error instanceof Obstacle) return vault;
    throw error;
  }
}

function nonceWarnings(actions: Action[]): string[] {
  const warnings: string[] = [];
  for (const { sender, nonce, signed } of actions) {
    if (!sender || nonce === undefined || signed) continue;
    warnings.push(
      `If ${checksum(sender)} uses nonce ${groupDigits(nonce)} on this chain for anything else, the funds are lost for good. Send nothing else from that key here.`,
    );
  }
  return warnings;
}

function risksOf({ actions, isRace, oldAdmins }: Recreation): Risk[] {
  const race =
    'Someone else can take this address first. Do not publish this report, and act soon.';
  const risks: Risk[] = [
    { kind: 'nonce', sentences: nonceWarnings(actions) },
    { kind: 'race', sentences: isRace ? [race] : [] },
    { kind: 'old-admins', sentences: oldAdmins },
  ];
  return risks.filter(({ sentences }) => sentences.length > 0);
}

function howItIsMade({ call, counter }: Recipe, { actions, isVault }: ChosenRecreation): string {
  if (isVault) {
    return `${checksum(call.from)} made it with nonce ${groupDigits(counter?.nonce ?? 0)}, and can put a vault at the address with the same nonce here.`;
  }
  const signers = signersOf(actions).map(checksum);
  const who = signers.length > 0 ? signers.join(' and ') : 'Anyone';
  const canMake = `${who} can make the same contract here`;
  const madeFirst = actions.filter(({ purpose, makes }) => makes && purpose !== 'target').length;
  if (madeFirst === 0) return `${canMake}.`;
  if (madeFirst === 1) return `${canMake}, after one other contract.`;
  return `${canMake}, after ${madeFirst} other contracts.`;
}

function blankReport(home: Snapshot): HomeReport {
  return {
    verdict: 'unknown',
    why: '',
    next: null,
    chainId: home.id,
    network: null,
    transaction: null,
    creator: null,
    method: null,
    signer: null,
    admins: [],
    homeAdmins: [],
    risks: [],
    warnings: [],
  };
}

function nothingToSend(report: HomeReport): Assessment {
  return { report, actions: [], isVault: false };
}

async function existingContractReport(
  { here, home }: Chains,
  address: Address,
  homeCode: Hex,
): Promise<HomeReport> {
  const admins = await adminsOn(here, address, []);
  const homeAdmins = isKeyAccount(homeCode) ? [] : await adminsOn(home, address, []);
  return {
    ...blankReport(home),
    verdict: 'exists',
    why: 'There is a contract at the address already.',
    admins,
    homeAdmins,
    warnings: otherAdminsWarnings(admins, homeAdmins),
  };
}

function possibleVerdict(recipe: Recipe, recreation: ChosenRecreation): Partial<HomeReport> {
  const signer = signersOf(recreation.actions).at(-1);
  const risks = risksOf(recreation);
  return {
    verdict: 'possible',
    why: howItIsMade(recipe, recreation),
    signer: signer ? checksum(signer) : null,
    admins: recreation.admins.map(checksum),
    risks: risks.map(({ kind }) => kind),
    warnings: [...risks.flatMap(({ sentences }) => sentences), ...recreation.warnings],
  };
}

function failedVerdict(error: RpcError | Obstacle): Partial<HomeReport> {
  if (error instanceof RpcError) {
    const why = sentence(`${error.message}: ${error.said}`);
    return { verdict: 'unknown', why, next: error.next ?? null };
  }
  const lost = error.verdict === 'impossible' ? ' The funds are lost for good.' : '';
  return { verdict: error.verdict, why: error.message + lost, next: error.next || null };
}

/** For an address that has a contract at home, and none here. */
async function assessCreation(
  chains: Chains,
  address: Address,
  options: AssessOptions,
): Promise<Assessment> {
  const { home } = chains;
  // Filled in as it is learnt, so that a failure still reports the creation and the admins at home.
  const report = blankReport(home);
  try {
    const recipe = await findRecipe(home, address);
    const { transaction, call, counter } = recipe;
    report.transaction = transaction.hash;
    report.creator = checksum(call.to ?? call.from);
    report.method = counter ? 'nonce' : 'salt';
    const suspects = [call.from, ...addressesNamedIn(call.data).reverse()];
    report.homeAdmins = await adminsOn(home, address, suspects);

    const recreation = await chooseRecreation(chains, recipe, options);
    return {
      report: { ...report, ...possibleVerdict(recipe, recreation) },
      actions: recreation.actions,
      isVault: recreation.isVault,
    };
  } catch (error) {
    if (!(error instanceof RpcError || error instanceof Obstacle)) throw error;
    return nothingToSend({ ...report, ...failedVerdict(error) });
  }
}

export async function assess(
  chains: Chains,
  address: Address,
  options: AssessOptions = {},
): Promise<Assessment> {
  const { here, home } = chains;
  const [code, homeCode] = await Promise.all([getCode(here, address), getCode(home, address)]);
  if (!isKeyAccount(code)) {
    return nothingToSend(await existingContractReport(chains, address, homeCode));
  }
  if (isKeyAccount(homeCode)) {
    return nothingToSend({
      ...blankReport(home),
      verdict: 'not-a-contract',
      why: `It is no contract on ${chainName(home.id)} either.`,
      next: "If it is someone's wallet, their key can move the funds here too. If not, try another home chain.",
    });
  }
  return assessCreation(chains, address, options);
}
