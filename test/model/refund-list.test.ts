import { Interface } from 'ethers';
import { expect, it } from 'vitest';
import { CLAIM, DISTRIBUTOR_PAYOUTS, PUSH } from '../../src/model/refunds/refund-list';
import { artifact } from '../support/contracts';

it("has the selectors of the distributor's push and claim", () => {
  const distributor = new Interface(artifact('RefundDistributor').abi);
  expect(DISTRIBUTOR_PAYOUTS).toEqual(
    [PUSH, CLAIM].map((signature) => distributor.getFunction(signature).selector),
  );
});
