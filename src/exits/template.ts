import { ParamType } from 'ethers';
import { coder } from '../chain/abi';
import { type Message, transferCall } from '../chain/assets';
import { type Address, wordOf, ZERO } from '../model/address';
import { type Asset, tokenOrZero } from '../model/asset';
import { remember, zip } from '../model/collections';
import type { Role, Route, Template } from '../model/holding';

export interface Payment {
  asset: Asset;
  holder: Address;
  to: Address;
  amount: bigint;
}

/** For a function that takes the gas to give its inner call. */
const INNER_GAS = 1_000_000n;

const parsed = new Map<string, ParamType>();
export const paramType = (type: string): ParamType => remember(parsed, type, () => ParamType.from(type));

function argumentFor(role: Role, type: ParamType, payment: Payment): unknown {
  if (type.isArray()) return [argumentFor(role, type.arrayChildren, payment)];
  if (type.isTuple()) return zip(role as Role[], type.components).map((pair) => argumentFor(...pair, payment));
  const { asset, holder, to, amount } = payment;
  const inner = (): Message => transferCall(asset, holder, to, amount);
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
    case 'max':
      return 2n ** 256n - 1n;
    case 'gas':
      return INNER_GAS;
    case 'coin-marker':
      return `0x${'e'.repeat(40)}`;
    case 'coin-marker-b':
      return `0x${'b'.repeat(40)}`;
    case 'call-target':
      return inner().to;
    case 'call-data':
      return inner().data;
    case 'call-value':
      return inner().value;
    default:
      return blank(type.type);
  }
}

function blank(type: string): unknown {
  if (type === 'address') return ZERO;
  if (type === 'string') return '';
  return type.startsWith('bytes') ? `0x${'00'.repeat(Number(type.slice(5)))}` : 0n;
}

/** Null when a value does not fit its type, as a large amount does not fit a uint96. */
export function encodeTemplate({ selector, types, roles }: Template, payment: Payment): Message | null {
  const params = types.map(paramType);
  const values = zip(roles, params).map((pair) => argumentFor(...pair, payment));
  try {
    const isPlain = types.every((type) => type === 'address' || type === 'uint256');
    const args = isPlain
      ? values.map((value) => wordOf(value as Address | bigint)).join('')
      : coder.encode(params, values).slice(2);
    return { to: payment.holder, data: selector + args, value: 0n };
  } catch {
    return null;
  }
}

export function encodeRoute({ template }: Pick<Route, 'template'>, payment: Payment): Message | null {
  const { asset, holder, to, amount } = payment;
  return template === 'self' ? transferCall(asset, holder, to, amount) : encodeTemplate(template, payment);
}

export const uses = ({ roles }: Template, ...wanted: Role[]): boolean =>
  (roles as unknown[]).flat(3).some((role) => wanted.includes(role as Role));

export const signatureOf = ({ name, types }: Template): string | null => name && `${name}(${types.join(',')})`;

export const functionName = ({ template }: Route): string =>
  template === 'self' ? 'transfer' : (template.name ?? template.selector);
