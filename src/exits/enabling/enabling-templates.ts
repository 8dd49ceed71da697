// The ways to fill in a function so that it gives an admin a right, or lists a token. Pure.

import { selectorOf } from '../../chain/abi';
import type { ContractFunction } from '../../chain/code/bytecode';
import type { Address, Hex } from '../../model/address';
import type { Standard } from '../../model/asset';
import type { ArgumentRole, Template } from '../../model/holding';
import { unique, uniqueBy } from '../../model/utils/collections';
import { isWord } from '../call-template';
import { combine, type Kind, type Names, shapeOf } from '../search/argument-orders';

const MOST_ADDRESSES = 3;
const MOST_VALUES = 5;
const WAYS_FOR_A_FUNCTION = 16;
/** A contract is paused for a reason. Pausing has a search of its own. */
const NEVER_ENABLING = ['pause()', 'unpause()', 'multicall(bytes[])'];

/** Every list of `slots` of these roles. */
function listsOf(slots: number, roles: ArgumentRole[]): ArgumentRole[][] {
  if (slots === 0) return [[]];
  return listsOf(slots - 1, roles).flatMap((tail) => roles.map((role) => [role, ...tail]));
}

/**
 * `values` are the roles that each kind of argument is tried with. All arguments of a kind get the
 * same, but for addresses.
 */
function fillIn(
  fn: ContractFunction,
  names: Names,
  values: Record<Exclude<Kind, 'bytes'>, ArgumentRole[]>,
): Template[] {
  const shape = shapeOf(fn, names);
  if (!shape || NEVER_ENABLING.some((signature) => selectorOf(signature) === fn.selector)) {
    return [];
  }
  const slots = (kind: Kind): number => shape.kinds.filter((slotKind) => slotKind === kind).length;
  if (slots('address') > MOST_ADDRESSES || shape.kinds.length > MOST_VALUES) return [];
  const alike = (kind: Kind, roles: ArgumentRole[]): ArgumentRole[][] =>
    roles.map((role) => Array(slots(kind)).fill(role));
  const variety = (roles: ArgumentRole[]): number => unique(roles).length;
  const orders = combine(shape.kinds, {
    address: listsOf(slots('address'), values.address).sort((a, b) => variety(b) - variety(a)),
    number: alike('number', values.number),
    choice: alike('choice', values.choice),
    flag: alike('flag', values.flag),
    bytes: alike('bytes', ['zero']),
    other: alike('other', values.other),
  });
  return uniqueBy(orders, String).slice(0, WAYS_FOR_A_FUNCTION).map(shape.templateOf);
}

/** `contract` keeps the roles, where the holder does not. */
export function grantOf(role: Hex, contract?: Address): Template {
  return {
    selector: selectorOf('grantRole(bytes32,address)'),
    types: ['bytes32', 'address'],
    roles: [role as ArgumentRole, 'to'],
    name: 'grantRole',
    ...(contract && { via: { address: contract } }),
  };
}

/** In OpenZeppelin's AccessManager, with no delay. */
export function managersGrantOf(role: Hex, manager: Address): Template {
  return {
    selector: selectorOf('grantRole(uint64,address,uint32)'),
    types: ['uint64', 'address', 'uint32'],
    roles: [role as ArgumentRole, 'to', 'zero'],
    name: 'grantRole',
    via: { address: manager },
  };
}

export const isGrant = ({ name }: Template): boolean => name === 'grantRole';

export interface Functions {
  functions: ContractFunction[];
  names: Names;
  standard: Standard;
}

const addressesFor = (standard: Standard): ArgumentRole[] =>
  standard === 'native' ? ['to', 'token', 'coin-marker'] : ['to', 'token'];

/** `roles` are hashes that a function such as `addMember(bytes32,address)` may want. */
export function enablingTemplates(
  { functions, names, standard }: Functions,
  roles: Hex[],
): Template[] {
  return functions.flatMap((fn) =>
    fillIn(fn, names, {
      address: addressesFor(standard),
      number: [standard === 'erc721' ? 'id' : 'amount', 'max', 'one'],
      choice: ['one', 'two', 'zero'],
      flag: ['one', 'zero'],
      other: /bytes32/.test(fn.types) ? [...(roles as ArgumentRole[]), 'zero'] : ['zero'],
    }),
  );
}

/** The template with one of its values replaced, in every way. */
function withOneReplaced(template: Template, replacements: ArgumentRole[]): Template[] {
  return template.roles.flatMap((role, place) =>
    replacements
      .filter((replacement) => replacement !== role)
      .map((replacement) => ({ ...template, roles: template.roles.with(place, replacement) })),
  );
}

/**
 * The calls that may put an enabling call back: the same function with the `earlier` values or with
 * none, and the other functions that take the same accounts, as `removeOperator` does for
 * `addOperator`. A toggle is among those.
 */
export function undoTemplates(
  enabling: Template,
  earlier: ArgumentRole[],
  contract: Functions,
): Template[] {
  if (isGrant(enabling)) {
    const [granted] = enabling.roles;
    const types = enabling.types.slice(0, 2);
    const calling = (name: string): Template => ({
      ...enabling,
      selector: selectorOf(`${name}(${types})`),
      types,
      name,
      roles: [granted as ArgumentRole, 'to'],
    });
    return ['revokeRole', 'renounceRole'].map(calling);
  }
  const addresses = addressesFor(contract.standard);
  const accountsOf = ({ roles }: Template): string =>
    roles
      .flat()
      .filter((role) => addresses.includes(role))
      .join();
  const hashes = enabling.roles.filter(
    (role, place) => enabling.types[place] === 'bytes32' && role !== 'zero',
  );
  const numbers = enabling.roles.filter((role) => isWord(role) && !hashes.includes(role));
  const switchedOff = {
    ...enabling,
    roles: enabling.roles.map((role) => (role === 'one' ? 'zero' : role)),
  };
  const otherFunctions = contract.functions.flatMap((fn) =>
    fillIn(fn, contract.names, {
      address: addresses,
      number: [...numbers, 'zero', 'max', 'amount', 'one'],
      choice: ['zero', 'one', 'two'],
      flag: ['zero', 'one'],
      other: [...hashes, 'zero'],
    }),
  );
  return [
    ...withOneReplaced(enabling, [...earlier, 'zero', 'one']),
    ...withOneReplaced(switchedOff, [...earlier, 'zero']),
    ...otherFunctions.filter((template) => accountsOf(template) === accountsOf(enabling)),
  ];
}
