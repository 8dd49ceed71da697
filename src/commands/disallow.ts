import { pin } from '../chain/chain';
import { asSymbol, symbolRead } from '../chain/metadata';
import { readData } from '../chain/read';
import { readDisallowList } from '../chain/releasable';
import { type Address, checksum, ZERO } from '../model/address';
import { nativeAsset } from '../model/asset';
import { zip } from '../model/collections';
import { EXIT } from '../model/errors';
import { planDisallow, requireReleasable } from '../plan/lists';
import type { Context } from './shared/context';
import type { WriteOptions } from './shared/sending';
import { runWrite } from './shared/write';

async function list(context: Context, contract: Address): Promise<number> {
  const at = await pin(await context.chain());
  const state = await requireReleasable(at, contract);
  const tokens = await readDisallowList(at, contract, state);
  const symbols = (await readData(at, tokens.map(symbolRead))).map(asSymbol);
  const entries = zip(tokens, symbols).map(([token, symbol]) =>
    token === ZERO ? { token: null, symbol: nativeAsset(at.id).symbol } : { token: checksum(token), symbol },
  );
  const { allowUnlocked, disallowUnlocked } = state;
  if (!state.list)
    context.terminal.warn(
      'This contract cannot enumerate its list, so it is read from logs, which may miss what its constructor added.',
    );
  if (context.options.json) {
    context.terminal.json({
      schema: 1,
      chainId: at.id,
      block: at.block,
      address: checksum(contract),
      allowUnlocked,
      disallowUnlocked,
      tokens: entries,
    });
  } else {
    const lines = entries.map(({ token, symbol }) =>
      `${(token ?? 'the native coin').padEnd(42)}  ${symbol ?? ''}`.trimEnd(),
    );
    const status = (open: boolean): string => (open ? 'open' : 'locked for good');
    context.terminal.print(
      [
        ...(lines.length > 0 ? lines : ['The list is empty.']),
        '',
        `Additions: ${status(disallowUnlocked)}. Removals: ${status(allowUnlocked)}.`,
      ].join('\n'),
    );
  }
  return EXIT.done;
}

export async function run(
  context: Context,
  [action, typed, tokens]: ['add' | 'remove' | 'list', string, string[]],
  options: WriteOptions,
): Promise<number> {
  const contract = await context.address(typed, 'the contract');
  if (action === 'list') return list(context, contract);
  const changed = await context.tokens(tokens, 'the token');
  return runWrite(context, options, {
    intent: ['disallow', action, contract, changed],
    plan: (planning) => planDisallow(planning.at, contract, action, changed, planning),
  });
}
