// All that has to be sent here for one contract: its factory, its logic, its owners, and what each of those needs.
import { getCode, nonceAt, type RpcTransaction, type Snapshot } from '../chain/chain';
import { contractsAmong } from '../chain/contracts-among';
import { type Address, checksum, toAddress } from '../model/address';
import { count, groupDigits } from '../model/utils/text';
import { type Action, orderOf } from './action';
import type { AdminSet } from './admins';
import { createAddress } from './create-address';
import { findRecipe } from './find-recipe';
import { Obstacle } from './obstacle';
import { replayableBytes, sentWithNonce } from './replays';
import { compareCode } from './same-code';
import { type RecipeStudy, studyRecipe } from './study-recipe';
import type { Recipe } from './try-creation';

/** The most earlier creations of a factory, or earlier transactions of a key, that are sent again. */
const MAX_EARLIER = 50;

export function requireNonce(account: Address, next: number, nonce: number, address: Address): void {
  if (next <= nonce) return;
  throw new Obstacle(
    'impossible',
    `Only nonce ${groupDigits(nonce)} of ${checksum(account)} makes ${checksum(address)}, and that nonce has been used on this chain.`,
  );
}

export class Gathering {
  /** What has been learnt of each contract that is to be made. */
  readonly studies = new Map<Address, RecipeStudy>();
  /** The contracts that own the first one, or own those. Some may exist here. */
  readonly adminContracts = new Set<Address>();
  readonly warnings: string[] = [];
  private actions: Action[] = [];
  private seen = new Set<Address>();

  constructor(
    private readonly here: Snapshot,
    private readonly home: Snapshot,
    private readonly sender: Address | undefined,
  ) {}

  /** In the order of the home chain, in which they are known to work. A target that no count binds comes last. */
  inOrder(target: Recipe): Action[] {
    const isLast = ({ purpose }: Action): number => Number(purpose === 'target' && !target.counter);
    return this.actions.toSorted((a, b) => isLast(a) - isLast(b) || a.order[0] - b.order[0] || a.order[1] - b.order[1]);
  }

  async add(recipe: Recipe, purpose: Action['purpose']): Promise<RecipeStudy> {
    const { here, home, sender } = this;
    const { address, call, counter, transaction } = recipe;
    this.seen.add(address);
    if (counter) requireNonce(counter.account, await nonceAt(here, counter.account), counter.nonce, address);
    const study = await studyRecipe(here, home, recipe, sender ? [sender] : []);
    this.studies.set(address, study);
    for (const made of study.made) this.seen.add(made);
    for (const needed of study.needs) await this.require(needed, 'needed');

    const action = { purpose, makes: address, to: call.to, data: call.data, order: orderOf(transaction) };
    if (call.to === null) await this.addOfKey({ ...action, sender: call.from, nonce: counter?.nonce }, transaction);
    else {
      if (counter) await this.addEarlierCreations(recipe, { ...action, sender: study.caller });
      this.actions.push({ ...action, sender: study.caller });
    }
    if (purpose === 'target' || purpose === 'admin') await this.addAdmins(address, study.firstAdmins);
    return study;
  }

  private async require(address: Address, purpose: Action['purpose']): Promise<void> {
    if (this.seen.has(address)) return;
    if ((await getCode(this.here, address)) !== '0x') return this.requireSameCode(address);
    await this.add(await findRecipe(this.home, address), purpose);
  }

  private async requireSameCode(address: Address): Promise<void> {
    const likeness = compareCode(await getCode(this.here, address), await getCode(this.home, address));
    if (likeness === 'same') return;
    const name = checksum(address);
    if (likeness === 'other') throw new Obstacle('impossible', `It needs ${name}, which has other code on this chain.`);
    throw new Obstacle('none-found', `It needs ${name}, whose code names other accounts on this chain than at home.`);
  }

  /** Where home has nothing at an earlier address, the recipe's own call moves the count on. */
  private async addEarlierCreations({ address, counter }: Recipe, own: Action): Promise<void> {
    const { account: factory, nonce } = counter as NonNullable<Recipe['counter']>;
    const first = Math.max(1, await nonceAt(this.here, factory));
    if (nonce - first > MAX_EARLIER) {
      throw new Obstacle(
        'none-found',
        `The factory ${checksum(factory)} has to make ${count(nonce - first, 'other contract')} before ${checksum(address)}, and no more than ${MAX_EARLIER} are sent. Whoever makes them first can take the address.`,
        { next: 'Do not publish this report.' },
      );
    }
    for (let earlier = first; earlier < nonce; earlier += 1) {
      const makes = createAddress(factory, earlier);
      if (this.seen.has(makes)) continue;
      if ((await getCode(this.home, makes)) !== '0x') await this.require(makes, 'earlier');
      else this.actions.push({ ...own, purpose: 'earlier', makes, order: this.orderAfter(factory, earlier, own) });
      this.seen.add(makes);
    }
  }

  /** Straight after the creation that comes before it in the factory's count, or else after the factory's own. */
  private orderAfter(factory: Address, nonce: number, { order }: Action): Action['order'] {
    const before = [createAddress(factory, nonce - 1), factory];
    const [previous] = before.flatMap((address) => this.actions.filter(({ makes }) => makes === address));
    return previous?.order ?? [0, order[1]];
  }

  /** The signer sends its own creations. Another key's are replayed, if they and all that it sent before can be. */
  private async addOfKey(action: Action, transaction: RpcTransaction): Promise<void> {
    const signed = action.sender === this.sender ? undefined : replayableBytes(transaction);
    const earlier = signed && (await this.earlierReplays(action));
    if (earlier)
      this.actions = this.actions.filter(({ sender, nonce }) => sender !== action.sender || nonce !== action.nonce);
    this.actions.push(...(earlier || []), earlier ? { ...action, signed } : action);
  }

  /** Undefined if one of them cannot be replayed, or would call code here. */
  private async earlierReplays({ sender, nonce = 0, order }: Action): Promise<Action[] | undefined> {
    const { here, home } = this;
    const key = sender as Address;
    const first = await nonceAt(here, key);
    if (nonce - first > MAX_EARLIER) return undefined;
    const replays: Action[] = [];
    for (let earlier = first; earlier < nonce; earlier += 1) {
      if (this.actions.some((action) => action.sender === key && action.nonce === earlier)) continue;
      const sent = await sentWithNonce(home, key, earlier, order[0]);
      const signed = replayableBytes(sent);
      const to = sent.to ? toAddress(sent.to) : null;
      if (!signed || (to && (await getCode(here, to)) !== '0x')) return undefined;
      const isCreation = !to && (await getCode(home, createAddress(key, earlier))) !== '0x';
      const makes = isCreation ? createAddress(key, earlier) : null;
      replays.push({
        purpose: 'earlier',
        makes,
        to,
        data: sent.input,
        sender,
        nonce: earlier,
        signed,
        order: orderOf(sent),
      });
    }
    return replays;
  }

  /** One of several owners may stay away, if the rest can act and the empty seats could not. */
  private async addAdmins(owned: Address, { accounts, threshold }: AdminSet): Promise<void> {
    const missing: Obstacle[] = [];
    for (const admin of await contractsAmong(this.home, accounts)) {
      if ((await getCode(this.here, admin)) !== '0x') await this.requireSameCode(admin);
      const obstacle = await this.tryToRequire(admin);
      if (!obstacle) {
        this.adminContracts.add(admin);
        continue;
      }
      missing.push(obstacle);
      const open = missing.filter(({ verdict }) => verdict !== 'impossible');
      const message = `${checksum(admin)}, an admin of ${checksum(owned)}, cannot be made here. ${obstacle.message}`;
      if (accounts.length - missing.length < threshold || open.length >= threshold)
        throw new Obstacle((open[0] ?? obstacle).verdict, message, { next: obstacle.next ?? '' });
      this.warnings.push(`${message} The other admins can act without it.`);
    }
  }

  private async tryToRequire(admin: Address): Promise<Obstacle | undefined> {
    const before = { actions: [...this.actions], seen: new Set(this.seen) };
    try {
      await this.require(admin, 'admin');
      return undefined;
    } catch (error) {
      if (!(error instanceof Obstacle)) throw error;
      this.actions = before.actions;
      this.seen = before.seen;
      for (const address of this.studies.keys()) if (!this.seen.has(address)) this.studies.delete(address);
      return error;
    }
  }
}
