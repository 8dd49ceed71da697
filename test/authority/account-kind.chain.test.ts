import { expect, it } from 'vitest';
import { accountKind } from '../../src/authority/account-kind';
import { connect, pin } from '../../src/chain/chain';
import { deploy } from '../support/contracts';
import { useChain } from '../support/world';

const w = useChain();

it("takes a call to any target for an account's, and a proxy's initialize for none", async () => {
  const contracts = [
    await deploy(w.alice, 'OwnedAccount'),
    await deploy(w.alice, 'InitializableMachine'),
  ];
  const at = await pin(await connect(w.url));
  const kinds = await Promise.all(
    contracts.map(({ target }) => accountKind(at, target.toLowerCase())),
  );

  expect(kinds).toEqual(['smart-account', 'contract']);
});
