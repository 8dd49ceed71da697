// Whether a contract of the home chain can be made at its address here, and by what.
import { getCode, isKeyAccount, nonceAt } from '../chain/chain';
import { RpcError } from '../chain/rpc/rpc-error';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { type Address, checksum } from '../model/address';
import { chainName } from '../model/chains';
import { createAddress } from '../model/create-address';
import type { HomeReport, HomeRisk } from '../model/reports/home-report';
import { groupDigits, sentence } from '../model/utils/text';
import { type Action, type Chains, orderOf, signersOf } from './action';
import { adminReading, readAdmins } from './admins';
import { findRecipe } from './find-recipe';
import { requireNonce } from './gather-actions';
import { addressesNamedIn } from './inner-calls';
import { Obstacle } from './obstacle';
import { replayableBytes } from './replays';
import type { Recipe } from './try-creation';
import { type Recreation, type RecreationOptions, withOriginalCode } from './with-original-code';

export interface AssessOptions extends RecreationOptions {
  /** The admin of a vault. Default: the key that deploys it. */
  admin?: Address | undefined;
}

export interface Assessment {
  report: HomeReport;
  /** None unless it is possible. */
  actions: Recreation['actions'];
  /** A vault goes to the address, in place of the code of the last action. */
  isVault: boolean;
}

async function adminsOn(
  at: Chains['here'],
  address: Address,
  suspects: Address[],
): Promise<string[]> {
  if (!(await supportsOverrides(at))) return [];
  const { accounts } = await readAdmins(at, await adminReading(at, address, suspects));
  return accounts.map(checksum);
}

function otherAdminsWarnings(admins: string[], homeAdmins: string[]): string[] {
  const strangers = admins.filter((admin) => !homeAdmins.includes(admin));
  if (strangers.length === 0 || homeAdmins.length === 0) return [];
  return [
    `Its admins are not those of the home chain: here ${admins.join(', ')}, and at home ${homeAdmins.join(', ')}.`,
  ];
}

/** The code is no part of such an address, so its key can put any there. */
const isOwnCreation = ({ address, call, counter }: Recipe): boolean =>
  call.to === null && counter !== null && createAddress(counter.account, counter.nonce) === address;

async function asVault(
  { here }: Chains,
  recipe: Recipe,
  { admin }: AssessOptions,
): Promise<Recreation> {
  const { address, transaction, counter } = recipe;
  const { account: key, nonce } = counter as NonNullable<Recipe['counter']>;
  requireNonce(key, await nonceAt(here, key), nonce, address);
  const action: Action = {
    purpose: 'target',
    makes: address,
    to: null,
    data: '0x',
    sender: key,
    nonce,
    order: orderOf(transaction),
  };
  const warnings = replayableBytes(transaction)
    ? ['Its creation names no chain, so anyone may be able to send that here first.']
    : [];
  return {
    actions: [{ ...action, gas: 0, checks: [] }],
    admins: [admin ?? key],
    isRace: warnings.length > 0,
    oldAdmins: [],
    warnings,
  };
}

/**
 * Its key puts a vault there. Anyone else can only replay the creation, which helps if that has a
 * way out.
 */
async function recreationOf(
  chains: Chains,
  recipe: Recipe,
  options: AssessOptions,
): Promise<[Recreation, boolean]> {
  if (!isOwnCreation(recipe)) return [await withOriginalCode(chains, recipe, options), false];
  const vault = await asVault(chains, recipe, options);
  if (options.sender === recipe.call.from || options.admin || !replayableBytes(recipe.transaction))
    return [vault, true];
  try {
    const replayed = await withOriginalCode(chains, recipe, options);
    return signersOf(replayed.actions).includes(recipe.call.from)
      ? [vault, true]
      : [replayed, false];
  } catch (error) {
    if (error instanceof Obstacle) return [vault, true];
    throw error;
  }
}

function risksOf({ actions, isRace, oldAdmins }: Recreation): [HomeRisk, string[]][] {
  const nonces = actions.flatMap(({ sender, nonce, signed }) =>
    sender && nonce !== undefined && !signed
      ? [
          `If ${checksum(sender)} uses nonce ${groupDigits(nonce)} on this chain for anything else, the funds are lost for good. Send nothing else from that key here.`,
        ]
      : [],
  );
  const race = isRace
    ? ['Someone else can take this address first. Do not publish this report, and act soon.']
    : [];
  const risks: [HomeRisk, string[]][] = [
    ['nonce', nonces],
    ['race', race],
    ['old-admins', oldAdmins],
  ];
  return risks.filter(([, sentences]) => sentences.length > 0);
}

function howItIsMade({ call, counter }: Recipe, { actions }: Recreation, isVault: boolean): string {
  if (isVault)
    return `${checksum(call.from)} made it with nonce ${groupDigits(counter?.nonce ?? 0)}, and can put a vault at the address with the same nonce here.`;
  const signers = signersOf(actions).map(checksum);
  const who = signers.length > 0 ? signers.join(' and ') : 'Anyone';
  const others = actions.filter(({ purpose, makes }) => makes && purpose !== 'target').length;
  const first =
    others > 0
      ? `, after ${others === 1 ? 'one other contract' : `${others} other contracts`}`
      : '';
  return `${who} can make the same contract here${first}.`;
}

export async function assess(
  chains: Chains,
  address: Address,
  options: AssessOptions = {},
): Promise<Assessment> {
  const { here, home } = chains;
  const creation = { transaction: null, creator: null, method: null, signer: null };
  const lists = { admins: [], homeAdmins: [], risks: [], warnings: [] };
  const report: HomeReport = {
    verdict: 'unknown',
    why: '',
    next: null,
    chainId: home.id,
    network: null,
    ...creation,
    ...lists,
  };
  const ending = (fields: Partial<HomeReport>): Assessment => ({
    report: { ...report, ...fields },
    actions: [],
    isVault: false,
  });

  const [code, homeCode] = await Promise.all([getCode(here, address), getCode(home, address)]);
  if (!isKeyAccount(code)) {
    const admins = await adminsOn(here, address, []);
    const homeAdmins = isKeyAccount(homeCode) ? [] : await adminsOn(home, address, []);
    const why = 'There is a contract at the address already.';
    return ending({
      verdict: 'exists',
      why,
      admins,
      homeAdmins,
      warnings: otherAdminsWarnings(admins, homeAdmins),
    });
  }
  if (isKeyAccount(homeCode)) {
    return ending({
      verdict: 'not-a-contract',
      why: `It is no contract on ${chainName(home.id)} either.`,
      next: "If it is someone's wallet, their key can move the funds here too. If not, try another home chain.",
    });
  }
  try {
    const recipe = await findRecipe(home, address);
    const { transaction, call, counter } = recipe;
    report.transaction = transaction.hash;
    report.creator = checksum(call.to ?? call.from);
    report.method = counter ? 'nonce' : 'salt';
    report.homeAdmins = await adminsOn(home, address, [
      call.from,
      ...addressesNamedIn(call.data).reverse(),
    ]);
    const [recreation, isVault] = await recreationOf(chains, recipe, options);
    const signer = signersOf(recreation.actions).at(-1);
    const risks = risksOf(recreation);
    const { report: possible } = ending({
      verdict: 'possible',
      why: howItIsMade(recipe, recreation, isVault),
      signer: signer ? checksum(signer) : null,
      admins: recreation.admins.map(checksum),
      risks: risks.map(([risk]) => risk),
      warnings: [...risks.flatMap(([, sentences]) => sentences), ...recreation.warnings],
    });
    return { report: possible, actions: recreation.actions, isVault };
  } catch (error) {
    if (error instanceof RpcError)
      return ending({ why: sentence(`${error.message}: ${error.said}`), next: error.next ?? null });
    if (!(error instanceof Obstacle)) throw error;
    const lost = error.verdict === 'impossible' ? ' The funds are lost for good.' : '';
    return ending({ verdict: error.verdict, why: error.message + lost, next: error.next || null });
  }
}
