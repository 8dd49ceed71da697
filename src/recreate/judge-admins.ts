// Whose a contract would be here, against whose it is at home.
import { type Address, checksum } from '../model/address';
import { type AdminSet, areSameAdmins } from './admins';
import { Obstacle } from './obstacle';

export interface AdminFacts {
  address: Address;
  here: AdminSet;
  /** At home, when the contract had just been made. Undefined for one that exists here already. */
  first: AdminSet | undefined;
  /** At home, now. */
  today: AdminSet;
}

function describeAdmins({ accounts, threshold }: AdminSet): string {
  const names = accounts.map(checksum).join(', ') || 'no one';
  return threshold > 1 ? `${threshold} of ${names}` : names;
}

/**
 * A warning if the contract's admins here are not those that it has at home today. It is an
 * obstacle if it would have none here, or would not even have its first ones.
 */
export function oldAdminsWarning({ address, here, first, today }: AdminFacts): string | undefined {
  const name = checksum(address);
  if (areSameAdmins(here, today)) {
    const formerModules = here.modules.filter((module) => !today.modules.includes(module));
    if (formerModules.length === 0) return undefined;
    return `Here ${formerModules.map(checksum).join(', ')} could move the funds of ${name}, as a module that it does not have at home.`;
  }
  if (here.accounts.length === 0) {
    throw new Obstacle(
      'none-found',
      `${name} got its admins after it was made. Here it would stand without any, for anyone to claim.`,
    );
  }
  if (first && !areSameAdmins(here, first)) {
    throw new Obstacle(
      'none-found',
      `Here ${name} would belong to ${describeAdmins(here)}, and not to those who had it at home.`,
    );
  }
  const belongs = first ? 'would belong' : 'belongs';
  return `Here ${name} ${belongs} to ${describeAdmins(here)}. At home it belongs to ${describeAdmins(today)}.`;
}
