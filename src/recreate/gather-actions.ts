// All that has to be sent here for one contract: its factory, its logic, its owners, and what each
// of those needs.
import { getCode, nonceAt, type RpcTransaction, type Snapshot } from '../chain/chain';
import { contractsAmong } from '../chain/contracts-among';
import { type Address, checksum } from '../model/address';
import { createAddress } from '../model/create-address';
import { count, groupDigits } from '../model/utils/text';
import { type Action, MAX_EARLIER, orderOf, signersOf } from './action';
import { type AdminSet, adminReading, readAdmins } from './admins';
import { earlierReplays } from './earlier-replays';
import { findRecipe } from './find-recipe';
import { Obstacle } from './obstacle';
import { replayableBytes } from './replays';
import { compareCode } from './same-code';
import { type RecipeStudy, studyRecipe } from './study-recipe';
import type { Recipe } from './try-creation';
import { upgradersOf } from './upgraders';

export function requireNonce(
  account: Address,
  next: number,
  nonce: number,
  address: Address,
): void {
  if (next <= nonce) return;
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
    private readonly here: Snapshot,
    private readonly home: Snapshot,
    private readonly sender: Address | undefined,
    /** The contracts that an earlier rehearsal could not make. */
    private readonly unmade: Map<Address, Obstacle>,
  ) {}

  /**
   * In the order of the home chain, in which they are known to work. A target that no count binds
   * comes last.
   */
  inOrder(target: Recipe): Action[] {
    const isLast = ({ purpose }: Action): number => Number(purpose === 'target' && !target.counter);
    return this.gathered.actions.toSorted(
      (a, b) => isLast(a) - isLast(b) || a.order[0] - b.order[0] || a.order[1] - b.order[1],
    );
  }

  async add(recipe: Recipe, purpose: Action['purpose']): Promise<RecipeStudy> {
    const { here, home, sender } = this;
    const { address, call, counter, transaction } = recipe;
    this.gathered.covered.add(address);
    if (counter)
      requireNonce(counter.account, await nonceAt(here, counter.account), counter.nonce, address);
    const study = await studyRecipe(here, home, recipe, sender ? [sender] : []);
    this.gathered.studies.set(address, study);
    for (const made of study.made) this.gathered.covered.add(made);
    const isOwned = purpose === 'target' || purpose === 'admin';
    if (isOwned) await this.addUpgraders(recipe);
    for (const needed of study.needs) await this.require(needed, 'needed');

    const { to, data } = call;
    const action: Action = {
      purpose,
      makes: address,
      to,
      data,
      sender: study.caller,
      order: orderOf(transaction),
    };
    if (to === null) {
      await this.addOfKey({ ...action, nonce: counter?.nonce }, transaction);
    } else {
      if (counter) await this.addEarlierCreations(recipe, action);
      this.gathered.actions.push(action);
    }
    if (isOwned) await this.addAdmins(address, study.firstAdmins);
    return study;
  }

  private async require(address: Address, purpose: Action['purpose']): Promise<void> {
    const obstacle = this.unmade.get(address);
    if (obstacle) throw obstacle;
    if (this.gathered.covered.has(address)) return;
    if ((await getCode(this.here, address)) === '0x') {
      await this.add(await findRecipe(this.home, address), purpose);
      return;
    }
    const difference = await this.codeDifference(address);
    if (difference)
      throw new Obstacle('none-found', `It needs ${checksum(address)}, ${difference}.`);
  }

  private async codeDifference(address: Address): Promise<string | undefined> {
    const likeness = compareCode(
      await getCode(this.here, address),
      await getCode(this.home, address),
    );
    if (likeness === 'same') return undefined;
    if (likeness === 'other') return 'which has other code on this chain than at home';
    return 'whose code names other accounts on this chain than at home';
  }

  /** Where home has nothing at an earlier address, the recipe's own call moves the count on. */
  private async addEarlierCreations({ address, counter }: Recipe, action: Action): Promise<void> {
    const { account: factory, nonce } = counter as NonNullable<Recipe['counter']>;
    const first = Math.max(1, await nonceAt(this.here, factory));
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
      if ((await getCode(this.home, makes)) !== '0x') {
        await this.require(makes, 'earlier');
        continue;
      }
      this.gathered.actions.push({
        ...action,
        purpose: 'earlier',
        makes,
        order: this.orderAfter(factory, earlier),
      });
      this.gathered.covered.add(makes);
    }
  }

  /**
   * Straight after the creation that comes before it in the factory's count, or else after all that
   * is needed so far.
   */
  private orderAfter(factory: Address, nonce: number): Action['order'] {
    const { actions } = this.gathered;
    const previous =
      actions.find(({ makes }) => makes === createAddress(factory, nonce - 1)) ?? actions.at(-1);
    return previous?.order ?? [0, 0];
  }

  /**
   * The signer sends its own creations. Another key's are replayed, if they and all that it sent
   * before can be.
   */
  private async addOfKey(action: Action, transaction: RpcTransaction): Promise<void> {
    const signed = action.sender === this.sender ? undefined : replayableBytes(transaction);
    const earlier =
      signed && (await earlierReplays(this.here, this.home, action, this.gathered.actions));
    // It may be there already, as a replay that only came before another.
    const otherActions = this.gathered.actions.filter(
      ({ sender, nonce }) => sender !== action.sender || nonce !== action.nonce,
    );
    this.gathered.actions = earlier
      ? [...otherActions, ...earlier, { ...action, signed }]
      : [...otherActions, action];
  }

  private async addUpgraders(recipe: Recipe): Promise<void> {
    const { accounts, warning } = await upgradersOf(this.home, recipe);
    if (warning) this.gathered.oldAdmins.push(warning);
    for (const upgrader of await contractsAmong(this.home, accounts))
      await this.requireAdmin(upgrader);
  }

  /** One that exists here already is followed to its admins here. */
  private async requireAdmin(admin: Address): Promise<void> {
    const { here, home } = this;
    if (this.gathered.adminContracts.has(admin)) return;
    if ((await getCode(here, admin)) === '0x') {
      await this.require(admin, 'admin');
      this.gathered.adminContracts.add(admin);
      return;
    }
    const difference = await this.codeDifference(admin);
    if (difference) {
      this.gathered.oldAdmins.push(`One admin is ${checksum(admin)}, ${difference}.`);
      return;
    }
    this.gathered.adminContracts.add(admin);
    await this.addAdmins(admin, await readAdmins(here, await adminReading(home, admin, [])));
  }

  /** Why it is better left out, if it is. `isSpare`: the other admins can act without it. */
  private async tryAdmin(admin: Address, isSpare: boolean): Promise<Obstacle | undefined> {
    const before = copyOf(this.gathered);
    try {
      await this.requireAdmin(admin);
      const keysBefore = [this.sender, ...signersOf(before.actions)];
      const otherKey = signersOf(this.gathered.actions).find((key) => !keysBefore.includes(key));
      if (isSpare && otherKey)
        throw new Obstacle('none-found', `Only ${checksum(otherKey)} can make it.`);
      return undefined;
    } catch (error) {
      if (!(error instanceof Obstacle)) throw error;
      this.gathered = before;
      return error;
    }
  }

  /** One of several owners may stay away, if the rest can act. */
  private async addAdmins(owned: Address, { accounts, threshold }: AdminSet): Promise<void> {
    let present = accounts.length;
    for (const admin of await contractsAmong(this.home, accounts)) {
      const isSpare = present > threshold;
      const obstacle = await this.tryAdmin(admin, isSpare);
      if (!obstacle) continue;
      const message = `${checksum(admin)}, an admin of ${checksum(owned)}, is not made here. ${obstacle.message}`;
      if (!isSpare) throw new Obstacle(obstacle.verdict, message, obstacle);
      present -= 1;
      if (obstacle.isOpenToAnyone)
        this.gathered.oldAdmins.push(`${message} Someone else may take its place.`);
      else this.gathered.warnings.push(`${message} The other admins can act without it.`);
    }
  }
}
