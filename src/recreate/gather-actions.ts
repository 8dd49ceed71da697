// All that has to be sent here for one contract: its factory, its logic, its owners, and what each
// of those needs.

import { getCode, nonceAt, type RpcTransaction, type Snapshot } from '../chain/chain';
import { contractsAmong } from '../chain/contracts-among';
import { type Address, checksum } from '../model/address';
import { createAddress } from '../model/create-address';
import { byPosition, type Position } from '../model/refunds/credit';
import { count, groupDigits } from '../model/utils/text';
import { type Action, type Chains, MAX_EARLIER, positionOf, signersOf } from './action';
import { type AdminSet, adminReading, readAdmins } from './admins';
import { earlierReplays } from './earlier-replays';
import { findRecipe } from './find-recipe';
import { Obstacle } from './obstacle';
import { replayableBytes } from './replays';
import { compareCode } from './same-code';
import { type RecipeStudy, studyRecipe } from './study-recipe';
import type { Counter, Recipe } from './try-creation';
import { upgradersOf } from './upgraders';

/** `address` is what the counter's nonce makes. Once that nonce is used here, nothing can. */
export async function requireUnusedNonce(
  here: Snapshot,
  { account, nonce }: Counter,
  address: Address,
): Promise<void> {
  const nextNonce = await nonceAt(here, account);
  if (nextNonce <= nonce) return;
  throw new Obstacle(
    'impossible',
    `Only nonce ${groupDigits(nonce)} of ${checksum(account)} makes ${checksum(address)}, and that nonce has been used on this chain.`,
  );
}

interface Gathered {
  actions: Action[];
  /** Every address that the actions give code, or that is being worked on. */
  covered: Set<Address>;
  studies: Map<Address, RecipeStudy>;
  /** The contracts that own or can upgrade the target, or own those. Some may exist here. */
  adminContracts: Set<Address>;
  /** Sentences on who might control the target here, and does not at home. */
  oldAdmins: string[];
  warnings: string[];
}

const copyOf = (gathered: Gathered): Gathered => ({
  actions: [...gathered.actions],
  covered: new Set(gathered.covered),
  studies: new Map(gathered.studies),
  adminContracts: new Set(gathered.adminContracts),
  oldAdmins: [...gathered.oldAdmins],
  warnings: [...gathered.warnings],
});

/**
 * How the code at the address differs between the chains, as a clause. Undefined if it does not.
 */
async function codeDifference(
  { here, home }: Chains,
  address: Address,
): Promise<string | undefined> {
  const codeHere = await getCode(here, address);
  const codeAtHome = await getCode(home, address);
  const likeness = compareCode(codeHere, codeAtHome);
  if (likeness === 'same') return undefined;
  if (likeness === 'other') return 'which has other code on this chain than at home';
  return 'whose code names other accounts on this chain than at home';
}

export class Gathering {
  gathered: Gathered = {
    actions: [],
    covered: new Set(),
    studies: new Map(),
    adminContracts: new Set(),
    oldAdmins: [],
    warnings: [],
  };

  constructor(
    private readonly chains: Chains,
    private readonly signer: Address | undefined,
    /** The contracts that an earlier rehearsal could not make. */
    private readonly unmade: Map<Address, Obstacle>,
  ) {}

  /**
   * The actions in the order that they had at home, where they are known to work. A target that a
   * salt decides comes last. One that a nonce decides has to keep its place among the other nonces.
   */
  inOrder(target: Recipe): Action[] {
    const rank = ({ purpose }: Action): number => Number(purpose === 'target' && !target.counter);
    return this.gathered.actions.toSorted(
      (a, b) => rank(a) - rank(b) || byPosition(a.position, b.position),
    );
  }

  /** Adds the recipe's call, and all that it needs. For a target or an admin, its admins too. */
  async add(recipe: Recipe, purpose: Action['purpose']): Promise<RecipeStudy> {
    const { chains, signer } = this;
    const { address, call, counter, transaction } = recipe;
    this.gathered.covered.add(address);
    if (counter) await requireUnusedNonce(chains.here, counter, address);
    const study = await studyRecipe(chains, recipe, signer ? [signer] : []);
    this.gathered.studies.set(address, study);
    for (const made of study.made) this.gathered.covered.add(made);
    const controlsFunds = purpose === 'target' || purpose === 'admin';
    if (controlsFunds) await this.addUpgraders(recipe);
    for (const needed of study.needs) await this.requireContract(needed, 'needed');

    const action: Action = {
      purpose,
      makes: address,
      to: call.to,
      data: call.data,
      sender: study.caller,
      position: positionOf(transaction),
    };
    if (call.to === null) {
      await this.addKeyCreation({ ...action, nonce: counter?.nonce }, transaction);
    } else {
      if (counter) await this.addEarlierCreations(address, counter, action);
      this.gathered.actions.push(action);
    }
    if (controlsFunds) await this.addAdmins(address, study.firstAdmins);
    return study;
  }

  /** Sees to it that this chain will have the contract that home has at the address. */
  private async requireContract(address: Address, purpose: Action['purpose']): Promise<void> {
    const { here, home } = this.chains;
    const obstacle = this.unmade.get(address);
    if (obstacle) throw obstacle;
    if (this.gathered.covered.has(address)) return;
    if ((await getCode(here, address)) === '0x') {
      await this.add(await findRecipe(home, address), purpose);
      return;
    }
    const difference = await codeDifference(this.chains, address);
    if (difference) {
      throw new Obstacle('none-found', `It needs ${checksum(address)}, ${difference}.`);
    }
  }

  /**
   * Brings a factory's nonce up to the one that makes `address`. Each earlier contract is made as
   * it was at home. Where home has none at a nonce's address, a copy of `action` uses that nonce.
   */
  private async addEarlierCreations(
    address: Address,
    { account: factory, nonce }: Counter,
    action: Action,
  ): Promise<void> {
    const { here, home } = this.chains;
    // A factory that has yet to be made here has nonce 0 now, and will begin at 1.
    const first = Math.max(1, await nonceAt(here, factory));
    if (nonce - first > MAX_EARLIER) {
      throw new Obstacle(
        'none-found',
        `The factory ${checksum(factory)} has to make ${count(nonce - first, 'other contract')} before ${checksum(address)}, and no more than ${MAX_EARLIER} are sent. Whoever makes them first can take the address.`,
        { next: 'Do not publish this report.', isOpenToAnyone: true },
      );
    }
    for (let earlier = first; earlier < nonce; earlier += 1) {
      const makes = createAddress(factory, earlier);
      if (this.gathered.covered.has(makes)) continue;
      if ((await getCode(home, makes)) !== '0x') {
        await this.requireContract(makes, 'earlier');
        continue;
      }
      const position = this.positionForCopy(factory, earlier);
      this.gathered.actions.push({ ...action, purpose: 'earlier', makes, position });
      this.gathered.covered.add(makes);
    }
  }

  /**
   * A copy has no place of its own at home. It takes that of the factory's previous creation, or
   * else that of the last action so far. The sort is stable, so it comes straight after that one.
   */
  private positionForCopy(factory: Address, nonce: number): Position {
    const { actions } = this.gathered;
    const previousAddress = createAddress(factory, nonce - 1);
    const previous = actions.find(({ makes }) => makes === previousAddress) ?? actions.at(-1);
    return previous?.position ?? { block: 0, index: 0 };
  }

  /**
   * The signer signs its own creations afresh. Another key's creation is replayed, if it and all
   * that the key sent before it can be. If not, that key has to sign.
   */
  private async addKeyCreation(action: Action, transaction: RpcTransaction): Promise<void> {
    const newActions = (await this.asReplays(action, transaction)) ?? [action];
    // The same transaction may be listed already, as a replay on the way to a later nonce.
    const otherActions = this.gathered.actions.filter(
      ({ sender, nonce }) => sender !== action.sender || nonce !== action.nonce,
    );
    this.gathered.actions = [...otherActions, ...newActions];
  }

  /** The key's earlier transactions and then this one. Undefined if they are not to be replayed. */
  private async asReplays(
    action: Action,
    transaction: RpcTransaction,
  ): Promise<Action[] | undefined> {
    if (action.sender === this.signer) return undefined;
    const signed = replayableBytes(transaction);
    if (!signed) return undefined;
    const earlier = await earlierReplays(this.chains, action, this.gathered.actions);
    if (!earlier) return undefined;
    return [...earlier, { ...action, signed }];
  }

  private async addUpgraders(recipe: Recipe): Promise<void> {
    const { home } = this.chains;
    const { accounts, warning } = await upgradersOf(home, recipe);
    if (warning) this.gathered.oldAdmins.push(warning);
    for (const upgrader of await contractsAmong(home, accounts)) await this.requireAdmin(upgrader);
  }

  /** Makes an admin that is a contract. If it exists here already, its own admins are seen to. */
  private async requireAdmin(admin: Address): Promise<void> {
    const { here, home } = this.chains;
    if (this.gathered.adminContracts.has(admin)) return;
    if ((await getCode(here, admin)) === '0x') {
      await this.requireContract(admin, 'admin');
      this.gathered.adminContracts.add(admin);
      return;
    }
    const difference = await codeDifference(this.chains, admin);
    if (difference) {
      this.gathered.oldAdmins.push(`One admin is ${checksum(admin)}, ${difference}.`);
      return;
    }
    this.gathered.adminContracts.add(admin);
    const reading = await adminReading(home, admin, []);
    await this.addAdmins(admin, await readAdmins(here, reading));
  }

  /**
   * Adds an admin, or else adds nothing and gives the reason. `isSpare`: the other admins can act
   * without this one, so it is not worth the signature of one more key.
   */
  private async tryAdmin(admin: Address, isSpare: boolean): Promise<Obstacle | undefined> {
    const before = copyOf(this.gathered);
    try {
      await this.requireAdmin(admin);
      const keysBefore = [this.signer, ...signersOf(before.actions)];
      const newKey = signersOf(this.gathered.actions).find((key) => !keysBefore.includes(key));
      if (isSpare && newKey) {
        throw new Obstacle('none-found', `Only ${checksum(newKey)} can make it.`);
      }
      return undefined;
    } catch (error) {
      if (!(error instanceof Obstacle)) throw error;
      this.gathered = before;
      return error;
    }
  }

  /** Adds the admins that are contracts. Of a 2-of-3 Safe's owners, one may be left unmade. */
  private async addAdmins(owned: Address, { accounts, threshold }: AdminSet): Promise<void> {
    let adminsLeft = accounts.length;
    for (const admin of await contractsAmong(this.chains.home, accounts)) {
      const isSpare = adminsLeft > threshold;
      const obstacle = await this.tryAdmin(admin, isSpare);
      if (!obstacle) continue;
      const message = `${checksum(admin)}, an admin of ${checksum(owned)}, is not made here. ${obstacle.message}`;
      if (!isSpare) throw new Obstacle(obstacle.verdict, message, obstacle);
      adminsLeft -= 1;
      if (obstacle.isOpenToAnyone) {
        this.gathered.oldAdmins.push(`${message} Someone else may take its place.`);
      } else {
        this.gathered.warnings.push(`${message} The other admins can act without it.`);
      }
    }
  }
}
