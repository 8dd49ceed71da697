import type { ParamType } from 'ethers';
import { selectorOf } from '../../chain/abi';
import { type ContractFunction, isReadOnly } from '../../chain/code/bytecode';
import type { Hex } from '../../model/address';
import { isMultiToken, type Standard } from '../../model/asset';
import type { ArgumentRole, Template } from '../../model/holding';
import { uniqueBy } from '../../model/utils/collections';
import { paramType } from '../call-template';
import { knownFunction } from '../known-functions';

const MAX_ARGUMENTS = 10;
const MAX_ARRANGEMENTS = 96;

/** These functions may move funds, but by replacing the code or giving the contract away. */
const NEVER_TRIED = [
  'upgradeTo(address)',
  'upgradeToAndCall(address,bytes)',
  'diamondCut((address,uint8,bytes4[])[],address,bytes)',
  'transferOwnership(address)',
  'renounceOwnership()',
  'changeAdmin(address)',
  'approve(address,uint256)',
  'setApprovalForAll(address,bool)',
  'grantRole(bytes32,address)',
  'revokeRole(bytes32,address)',
  'renounceRole(bytes32,address)',
];

/** An enum of asset kinds may or may not begin with the coin. The likeliest values come first. */
export const CHOICES: Record<Standard, ArgumentRole[]> = {
  native: ['zero', 'one', 'two'],
  erc20: ['zero', 'one', 'two'],
  erc721: ['one', 'two', 'zero'],
  erc1155: ['two', 'three', 'one', 'zero'],
  erc6909: ['three', 'two', 'one', 'zero'],
};

export type Kind = 'address' | 'number' | 'choice' | 'flag' | 'bytes' | 'other';

/** The kinds of a type's single values, in order; undefined for a shape that is not tried. */
function kindsOf(type: ParamType): (Kind | undefined)[] {
  if (type.isArray()) return type.arrayLength === -1 ? kindsOf(type.arrayChildren) : [undefined];
  if (type.isTuple()) return type.components.flatMap(kindsOf);
  if (type.type === 'address' || type.type === 'uint160') return ['address'];
  if (type.type === 'uint8') return ['choice'];
  if (/^u?int/.test(type.type)) return ['number'];
  if (type.type === 'bool') return ['flag'];
  if (type.type === 'bytes') return ['bytes'];
  return ['other'];
}

/** Takes roles off the front of `flat`, and arranges them as the type nests its values. */
function nest(type: ParamType, flat: ArgumentRole[]): ArgumentRole {
  if (type.isArray()) return nest(type.arrayChildren, flat);
  if (type.isTuple()) return type.components.map((component) => nest(component, flat));
  return flat.shift() as ArgumentRole;
}

/** Each order with `role` put in its first slot, then each with it in the second, and so on. */
function insertedAnywhere(
  role: ArgumentRole,
  slots: number,
  orders: ArgumentRole[][],
): ArgumentRole[][] {
  return Array.from({ length: slots }, (_, slot) =>
    orders.map((roles) => roles.toSpliced(slot, 0, role)),
  ).flat();
}

/** Every way to put each of `placed` in one of `slots` positions, with `filler` in the rest. */
function placements(slots: number, placed: ArgumentRole[], filler: ArgumentRole): ArgumentRole[][] {
  const [first, ...later] = placed;
  if (first === undefined) return [Array(slots).fill(filler)];
  if (slots === 0) return [];
  return insertedAnywhere(first, slots, placements(slots - 1, later, filler));
}

function addressRoles(slots: number, standard: Standard): ArgumentRole[][] {
  const tokens: ArgumentRole[] =
    standard === 'native' ? ['zero', 'coin-marker', 'coin-marker-b'] : ['token'];
  const withToken = tokens.flatMap((token) => {
    if (slots === 1) return [[token]];
    return [...placements(slots, [token, 'to'], 'holder'), ...placements(slots, [token], 'to')];
  });
  // With no token argument, a function may still move the coin, or a token that the contract knows.
  const withoutToken = slots === 0 ? [[]] : placements(slots, ['to'], 'holder');
  // Some functions take a recipient of zero for their caller.
  const toCaller = slots === 2 ? placements(slots, [tokens[0] as ArgumentRole], 'zero') : [];
  if (standard === 'native') return [...withoutToken, ...withToken, ...toCaller];
  return [...withToken, ...withoutToken, ...toCaller];
}

/** A controller's function has to be told which contract to act on. */
function controllerAddressRoles(slots: number, standard: Standard): ArgumentRole[][] {
  if (slots === 0) return [];
  return insertedAnywhere('holder', slots, addressRoles(slots - 1, standard));
}

function numberRoles(slots: number, standard: Standard): ArgumentRole[][] {
  if (slots === 0) return [[]];
  if (isMultiToken(standard)) {
    return placements(slots, slots === 1 ? ['id'] : ['id', 'amount'], 'zero');
  }
  if (standard === 'erc721') {
    return [...placements(slots, ['id'], 'zero'), ...placements(slots, ['id'], 'one')];
  }
  return [...placements(slots, ['amount'], 'zero'), ...placements(slots, ['amount'], 'max')];
}

/** For a function that makes any call: which number is the value, and which the gas. */
function callNumberRoles(slots: number): ArgumentRole[][] {
  return [
    ...placements(slots, ['call-value'], 'zero'),
    ...placements(slots, ['call-value', 'gas'], 'zero'),
    ...placements(slots, ['gas'], 'zero'),
    ...placements(slots, [], 'zero'),
  ];
}

/** Puts `choice`, in order, in the slots that are of this kind. */
function fillSlots(
  roles: ArgumentRole[],
  kinds: Kind[],
  kind: Kind,
  choice: ArgumentRole[],
): ArgumentRole[] {
  const unplaced = [...choice];
  return roles.map((role, slot) =>
    kinds[slot] === kind ? (unplaced.shift() as ArgumentRole) : role,
  );
}

/** Every order that takes one of the options for each kind. A kind with none is left as zero. */
export function combine(
  kinds: Kind[],
  options: Partial<Record<Kind, ArgumentRole[][]>>,
): ArgumentRole[][] {
  let orders: ArgumentRole[][] = [kinds.map(() => 'zero')];
  // Addresses vary fastest, so that a cut-off list still has every order of them.
  for (const kind of ['flag', 'choice', 'bytes', 'other', 'number', 'address'] as const) {
    const choices = options[kind];
    if (!choices || !kinds.includes(kind)) continue;
    orders = orders.flatMap((roles) =>
      choices.map((choice) => fillSlots(roles, kinds, kind, choice)),
    );
  }
  return orders;
}

/**
 * `known`: only the orders seen in public contracts. `controller`: the function is not the holder's
 * own.
 */
export type Scope = 'all' | 'known' | 'controller';

function flatArrangements(kinds: Kind[], standard: Standard, scope: Scope): ArgumentRole[][] {
  const slots = (kind: Kind): number => kinds.filter((slotKind) => slotKind === kind).length;
  const allAlike = (kind: Kind, roles: ArgumentRole[]): ArgumentRole[][] =>
    roles.flatMap((role) => placements(slots(kind), [], role));
  const addressOrders = scope === 'controller' ? controllerAddressRoles : addressRoles;
  const direct = combine(kinds, {
    address: addressOrders(slots('address'), standard),
    number: numberRoles(slots('number'), standard),
    choice: allAlike('choice', CHOICES[standard]),
    flag: allAlike('flag', ['zero', 'one']),
    bytes: allAlike('bytes', ['zero']),
  });
  if (slots('bytes') === 0 || slots('address') === 0) return direct;
  const anyCall = combine(kinds, {
    address: placements(slots('address'), ['call-target'], 'zero'),
    number: callNumberRoles(slots('number')),
    choice: allAlike('choice', ['zero']),
    flag: allAlike('flag', ['zero', 'one']),
    bytes: placements(slots('bytes'), ['call-data'], 'zero'),
  });
  return [...uniqueBy(anyCall, String).slice(0, MAX_ARRANGEMENTS / 2), ...direct];
}

/** Names by selector, from `--abi`. */
export type Names = Map<Hex, string>;

/** A function that may be tried. */
export interface Shape {
  /** The kind of each value that it takes, with structs and arrays flattened. */
  kinds: Kind[];
  /** The call with a role for each of those values. */
  templateOf(roles: ArgumentRole[]): Template;
}

export function shapeOf(fn: ContractFunction, names: Names): Shape | undefined {
  const { selector } = fn;
  const listed = knownFunction(selector);
  if (isReadOnly(fn) && !listed) return undefined;
  if (NEVER_TRIED.some((signature) => selectorOf(signature) === selector)) return undefined;
  const signature = listed?.signature ?? names.get(selector);
  let params: readonly ParamType[];
  try {
    const typeList = signature ? signature.slice(signature.indexOf('(')) : `(${fn.types})`;
    params = paramType(typeList).components ?? [];
  } catch {
    return undefined;
  }
  const kinds = params.flatMap(kindsOf);
  if (kinds.length > MAX_ARGUMENTS || kinds.includes(undefined)) return undefined;
  const types = params.map((param) => param.format());
  function templateOf(roles: ArgumentRole[]): Template {
    const unplaced = [...roles];
    return {
      selector,
      types,
      roles: params.map((param) => nest(param, unplaced)),
      name: signature?.split('(')[0] ?? null,
    };
  }
  return { kinds: kinds as Kind[], templateOf };
}

/**
 * The ways in which a function's arguments could name an asset, a recipient and an amount; the
 * known ones first.
 */
export function templatesFor(
  fn: ContractFunction,
  standard: Standard,
  names: Names,
  scope: Scope,
): Template[] {
  const shape = shapeOf(fn, names);
  if (!shape) return [];
  const knownOrders =
    scope === 'controller' ? [] : (knownFunction(fn.selector)?.orders(standard) ?? []);
  const guessedOrders = scope === 'known' ? [] : flatArrangements(shape.kinds, standard, scope);
  const orders = uniqueBy([...knownOrders, ...guessedOrders], String);
  return orders.slice(0, MAX_ARRANGEMENTS).map((roles) => ({
    ...shape.templateOf(roles),
    ...(orders.length > MAX_ARRANGEMENTS && { hasMoreOrders: true }),
  }));
}
