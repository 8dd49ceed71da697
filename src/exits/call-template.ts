import { ParamType } from 'ethers';
import { coder } from '../chain/abi';
import { type Message, transferCall } from '../chain/assets';
import { signatureFor } from '../chain/code/function-names';
import { bytes, tuple } from '../chain/fast-abi';
import {
  type Address,
  addressOfWord,
  COIN_MARKER,
  type Hex,
  toAddress,
  wordOf,
  ZERO,
} from '../model/address';
import { type Asset, tokenOrZero } from '../model/asset';
import type { ArgumentRole, Route, Template } from '../model/holding';
import { remember, zip } from '../model/utils/collections';

export interface TemplateValues {
  asset: Asset;
  holder: Address;
  to: Address;
  amount: bigint;
}

/** Addresses that stand for the native coin. No one holds a key to them. */
export const COIN_MARKERS = {
  'coin-marker': COIN_MARKER,
  'coin-marker-b': toAddress(`0x${'b'.repeat(40)}`),
};

/** For a function that takes the gas to give its inner call. */
const INNER_GAS = 1_000_000n;

const parsed = new Map<string, ParamType>();
export const paramType = (type: string): ParamType =>
  remember(parsed, type, () => ParamType.from(type));

function argumentFor(
  role: ArgumentRole,
  type: ParamType,
  payment: TemplateValues,
  carried?: Message,
): unknown {
  if (type.isArray()) return [argumentFor(role, type.arrayChildren, payment, carried)];
  if (type.isTuple()) {
    return zip(role as ArgumentRole[], type.components).map(([innerRole, component]) =>
      argumentFor(innerRole, component, payment, carried),
    );
  }
  const { asset, holder, to, amount } = payment;
  const inner = (): Message => carried ?? transferCall(asset, holder, to, amount);
  switch (role) {
    case 'token':
      return tokenOrZero(asset);
    case 'to':
      return to;
    case 'holder':
      return holder;
    case 'amount':
      return amount;
    case 'id':
      return asset.tokenId ?? 0n;
    case 'one':
      return 1n;
    case 'two':
      return 2n;
    case 'three':
      return 3n;
    case 'max':
      return 2n ** 256n - 1n;
    case 'gas':
      return INNER_GAS;
    case 'coin-marker':
    case 'coin-marker-b':
      return COIN_MARKERS[role];
    case 'call-target':
      return inner().to;
    case 'call-data':
      return inner().data;
    case 'call-value':
      return inner().value;
    default:
      return isWord(role) ? valueOfWord(role, type.type) : blank(type.type);
  }
}

export const wordRole = (value: bigint): ArgumentRole => `0x${wordOf(value)}`;

export const isWord = (role: ArgumentRole): role is `0x${string}` =>
  typeof role === 'string' && role.startsWith('0x');

function valueOfWord(word: Hex, type: string): unknown {
  if (type === 'address') return addressOfWord(word);
  return type === 'bytes32' ? word : BigInt(word);
}

function blank(type: string): unknown {
  if (type === 'address') return ZERO;
  if (type === 'string') return '';
  return type.startsWith('bytes') ? `0x${'00'.repeat(Number(type.slice(5)))}` : 0n;
}

/** Only for speed: the usual types, without ethers' coder. */
function encodeFlat(types: string[], values: unknown[]): string {
  const fields = zip(types, values).map(([type, value]) =>
    type === 'bytes' ? bytes(value as Hex) : wordOf(value as Address | bigint),
  );
  return tuple(...fields).hex;
}

/** `carried` is the call that a controller's function is to make, in place of a plain transfer. */
function encodeCall(template: Template, given: TemplateValues, carried?: Message): Message | null {
  const { selector, types, roles, unit = 1n } = template;
  const payment = { ...given, amount: given.amount / unit };
  const params = types.map(paramType);
  const values = zip(roles, params).map(([role, param]) =>
    argumentFor(role, param, payment, carried),
  );
  try {
    const isFlat = types.every(
      (type) => type === 'address' || type === 'uint256' || type === 'bytes',
    );
    const args = isFlat ? encodeFlat(types, values) : coder.encode(params, values).slice(2);
    return { to: payment.holder, data: selector + args, value: 0n };
  } catch {
    return null;
  }
}

/** Null when a value does not fit its type, as a large amount does not fit a uint96. */
export function encodeTemplate(template: Template, payment: TemplateValues): Message | null {
  const { via } = template;
  const call = encodeCall(template, payment);
  if (!call || !via) return call;
  const sent = via.outer ? encodeCall(via.outer, payment, call) : call;
  return sent && { ...sent, to: via.address };
}

export function encodeRoute(
  { template }: Pick<Route, 'template'>,
  payment: TemplateValues,
): Message | null {
  const { asset, holder, to, amount } = payment;
  if (template === 'self') return transferCall(asset, holder, to, amount);
  return encodeTemplate(template, payment);
}

/** Whether any of the template's arguments, however deeply nested, has one of these roles. */
export const uses = ({ roles }: Template, ...wanted: ArgumentRole[]): boolean =>
  (roles as unknown[]).flat(8).some((role) => wanted.includes(role as ArgumentRole));

/** The route's call names no amount, and takes whatever is there. */
export const takesAll = ({ template, prepared }: Route): boolean =>
  template !== 'self' &&
  prepared?.kind !== 'approve' &&
  !uses(template, 'amount', 'id', 'call-data', 'call-value');

/**
 * For display. Unlike a template's own `name`, it may come from a list, which says nothing of what
 * to try or trust.
 */
export function signatureOf({ selector, name, types }: Template): string | null {
  if (name) return `${name}(${types.join(',')})`;
  return signatureFor({ selector, types: types.join(',') }) ?? null;
}

/** A function whose name is not known is shown with the types of its arguments. */
export function functionName({ template }: Pick<Route, 'template'>): string {
  if (template === 'self') return 'transfer';
  return (
    template.name ?? signatureOf(template) ?? `${template.selector}(${argumentTypes(template)})`
  );
}

/** The bytecode does not tell an address from a number of its size. */
export const argumentTypes = ({ types }: Template): string[] =>
  types.map((type) => type.replaceAll('uint160', 'address'));
