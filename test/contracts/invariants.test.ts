import fc from 'fast-check';
import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { deploy } from '../support/contracts';
import { ALICE, deployFunded, item, KIND, NATIVE, useChain, VARIANTS } from './fixture';

const world = useChain();
const SEED = 7201;

/** Each asset, with its own address and a second one. Release arguments are drawn from both. */
async function deployAssets(variant) {
  const { admin, provider } = world;
  const { holder, erc20, erc721, erc1155 } = await deployFunded(world, variant);
  const asset = async (kind, token, balance, ...mock) => {
    const second = await deploy(admin, ...mock);
    const secondKind = kind === KIND.native ? KIND.erc20 : kind;
    return {
      token,
      balance,
      routes: [
        { kind, token },
        { kind: secondKind, token: second.target },
      ],
    };
  };
  const assets = [
    await asset(KIND.native, NATIVE, () => provider.getBalance(holder), 'NativeAlias'),
    await asset(KIND.erc20, erc20.target, () => erc20.balanceOf(holder), 'SecondAddress', erc20),
    await asset(
      KIND.erc721,
      erc721.target,
      () => erc721.balanceOf(holder),
      'SecondAddressERC721',
      erc721,
    ),
  ];
  if (variant.erc1155) {
    const balance = () => erc1155.balanceOf(holder, 7);
    assets.push(
      await asset(KIND.erc1155, erc1155.target, balance, 'SecondAddressERC1155', erc1155),
    );
  }
  return { holder, assets };
}

function singleRelease([{ kind, token, to, id, amount }, all]) {
  if (kind === KIND.native) return all ? ['releaseAllETH', to] : ['releaseETH', to, amount];
  if (kind === KIND.erc20)
    return all ? ['releaseAllERC20', token, to] : ['releaseERC20', token, to, amount];
  if (kind === KIND.erc721) return ['releaseERC721', token, to, id];
  return all ? ['releaseAllERC1155', token, to, id] : ['releaseERC1155', token, to, id, amount];
}

function sequences(assets) {
  const token = fc.constantFrom(...assets.map((asset) => asset.token));
  const route = fc.constantFrom(...assets.flatMap((asset) => asset.routes));
  const anyItem = fc
    .tuple(route, fc.integer({ min: 1, max: 70 }), fc.constantFrom(1, 2))
    .map(([{ kind, token }, amount, id]) =>
      item(kind, token, ALICE, amount, kind === KIND.erc1155 ? 7 : id),
    );
  const call = (name, ...args) => fc.tuple(fc.constant(name), ...args);
  const protect = fc.oneof(call('disallowToken', token), call('setReserved', token, fc.nat(120)));
  const step = fc.oneof(
    { weight: 5, arbitrary: fc.tuple(anyItem, fc.boolean()).map(singleRelease) },
    {
      weight: 3,
      arbitrary: call(
        'releaseBatch',
        fc.array(anyItem, { minLength: 2, maxLength: 5 }),
        fc.constant(9e5),
      ),
    },
    { weight: 2, arbitrary: protect },
    { weight: 2, arbitrary: call('allowToken', token) },
    { weight: 2, arbitrary: fc.oneof(call('lockAllowToken'), call('lockDisallowToken')) },
  );
  return fc.noBias(fc.tuple(protect, protect, ...Array(12).fill(step)));
}

async function observe(holder, assets) {
  const [list, allowUnlocked, disallowUnlocked, ...balances] = await Promise.all([
    holder.disallowedTokens(),
    holder.allowUnlocked(),
    holder.disallowUnlocked(),
    ...assets.map((asset) => asset.balance()),
  ]);
  return { list: [...list].sort(), allowUnlocked, disallowUnlocked, balances };
}

/**
 * Applies a call to a model that is kept apart from the contract, so that the contract does not
 * judge itself.
 */
function advance(model, [name, token, amount]) {
  if (name === 'setReserved') model.owed.set(token, BigInt(amount));
  if (name === 'disallowToken' && model.disallowUnlocked) model.list.add(token);
  if (name === 'allowToken' && model.allowUnlocked) model.list.delete(token);
  if (name === 'lockAllowToken') model.allowUnlocked = false;
  if (name === 'lockDisallowToken') model.disallowUnlocked = false;
}

it.each(VARIANTS.filter(({ books }) => books))(
  '$name: nothing disallowed or reserved leaves, and no lock reopens',
  async (variant) => {
    const { provider } = world;
    const { holder, assets } = await deployAssets(variant);
    const start = await observe(holder, assets);
    const seen = { released: 0, refused: 0 };

    async function run(calls) {
      const model = {
        list: new Set(),
        owed: new Map(),
        allowUnlocked: true,
        disallowUnlocked: true,
      };
      let before = start;
      for (const call of calls) {
        const [name, ...args] = call;
        // A fixed limit skips estimation, so that a call that reverts is mined too.
        const data = holder.interface.encodeFunctionData(name, args);
        const hash = await world.admin.sendUncheckedTransaction({
          to: holder.target,
          data,
          gasLimit: 8_000_000,
        });
        await mined({ hash, provider }).catch((error) => {
          if (!error.message.endsWith('reverted')) throw error;
          seen.refused++;
        });
        advance(model, call);
        const after = await observe(holder, assets);
        const { allowUnlocked, disallowUnlocked } = model;
        expect(after).toMatchObject({
          list: [...model.list].sort(),
          allowUnlocked,
          disallowUnlocked,
        });
        for (const [index, { token }] of assets.entries()) {
          if (after.balances[index] >= before.balances[index]) continue;
          seen.released++;
          expect(model.list).not.toContain(token);
          expect(after.balances[index]).toBeGreaterThanOrEqual(model.owed.get(token) ?? 0n);
        }
        before = after;
      }
    }

    const property = fc.asyncProperty(sequences(assets), async (calls) => {
      const snapshot = await provider.send('evm_snapshot', []);
      await run(calls).finally(() => provider.send('evm_revert', [snapshot]));
    });
    await fc.assert(property, { seed: SEED + VARIANTS.indexOf(variant), numRuns: 10 });
    // A contract that refused everything would pass the property.
    expect(seen.released).toBeGreaterThan(10);
    expect(seen.refused).toBeGreaterThan(10);
  },
);
