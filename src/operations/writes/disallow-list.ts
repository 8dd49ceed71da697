import { pin } from '../../chain/chain';
import { asSymbol, symbolRead } from '../../chain/metadata';
import { readData } from '../../chain/read';
import { checksum, ZERO } from '../../model/address';
import { nativeAsset } from '../../model/asset';
import { zip } from '../../model/utils/collections';
import {
  planDisallow as planChange,
  planLock as planLocking,
  requireReleasable,
} from '../../plan/shipped/disallow-list';
import { readDisallowList } from '../../plan/shipped/read-disallow-list';
import { type Context, contextOf } from '../shared/context';
import { planOnly } from '../shared/plan-only';
import { runWrite, type Write } from '../shared/run-write';
import type { Client, Token } from '../types';
import type { Plan, PlanOptions, WriteOptions, WriteResult } from './types';

export interface DisallowListReport {
  schema: 1;
  chainId: number;
  block: number;
  address: string;
  allowUnlocked: boolean;
  disallowUnlocked: boolean;
  /** A null token is the native coin. */
  tokens: { token: string | null; symbol: string | null }[];
}

export async function getDisallowList(
  client: Client,
  address: string,
): Promise<DisallowListReport> {
  const context = contextOf(client);
  const contract = await context.address(address, 'the contract');
  const at = await pin(await context.chain());
  const state = await requireReleasable(at, contract);
  const listed = await readDisallowList(at, contract, state);
  const symbols = (await readData(at, listed.map(symbolRead))).map(asSymbol);
  const tokens = zip(listed, symbols).map(([token, symbol]) =>
    token === ZERO
      ? { token: null, symbol: nativeAsset(at.id).symbol }
      : { token: checksum(token), symbol },
  );
  if (!state.list) {
    at.observer.warn(
      'This contract cannot enumerate its list, so it is read from logs, which may miss what its constructor added.',
    );
  }
  const { allowUnlocked, disallowUnlocked } = state;
  return {
    schema: 1,
    chainId: at.id,
    block: at.block,
    address: checksum(contract),
    allowUnlocked,
    disallowUnlocked,
    tokens,
  };
}

async function disallowWrite(
  context: Context,
  address: string,
  action: 'add' | 'remove',
  tokens: Token[],
): Promise<Write> {
  const contract = await context.address(address, 'the contract');
  const changed = await context.tokens(tokens, 'the token');
  return {
    intent: ['disallow', action, contract, changed],
    plan: (planning) => planChange(planning.at, contract, action, changed, planning),
  };
}

/** Changes the list of tokens that no admin can release. */
export async function disallow(
  client: Client,
  contract: string,
  action: 'add' | 'remove',
  tokens: Token[],
  options: WriteOptions = {},
): Promise<WriteResult> {
  const context = contextOf(client);
  return runWrite(context, options, await disallowWrite(context, contract, action, tokens));
}

/** The same as a plan, for `send`. */
export async function planDisallow(
  client: Client,
  contract: string,
  action: 'add' | 'remove',
  tokens: Token[],
  options: PlanOptions = {},
): Promise<Plan> {
  const context = contextOf(client);
  return planOnly(context, options, await disallowWrite(context, contract, action, tokens));
}

async function lockWrite(
  context: Context,
  address: string,
  which: 'allow' | 'disallow',
): Promise<Write> {
  const contract = await context.address(address, 'the contract');
  return {
    intent: ['lock', which, contract],
    plan: (planning) => planLocking(planning.at, contract, which, planning),
  };
}

/** Ends removals from the disallow list (`allow`) or additions to it (`disallow`), for ever. */
export async function lock(
  client: Client,
  contract: string,
  which: 'allow' | 'disallow',
  options: WriteOptions = {},
): Promise<WriteResult> {
  const context = contextOf(client);
  return runWrite(context, options, await lockWrite(context, contract, which));
}

/** The same as a plan, for `send`. */
export async function planLock(
  client: Client,
  contract: string,
  which: 'allow' | 'disallow',
  options: PlanOptions = {},
): Promise<Plan> {
  const context = contextOf(client);
  return planOnly(context, options, await lockWrite(context, contract, which));
}
