import { expect, it } from 'vitest';
import { functionsOf } from '../../src/chain/code/bytecode';
import { deploy } from '../support/contracts';
import { useChain } from '../support/world';
import { expectRescued, stranded } from './support';

const w = useChain();

it('finds a way out that evmole takes for a view', async () => {
  const holder = await deploy(w.admin, 'WellCheckedExit');
  const { selector } = holder.interface.getFunction('hoist');
  expect(await functionsOf(await holder.getDeployedCode())).toContainEqual(
    expect.objectContaining({ selector, mutability: expect.stringMatching(/view|pure/) }),
  );
  await expectRescued(w, await stranded(w, holder));
});
