import { beforeAll, describe } from 'vitest';
import { isolateTests } from '../support/world';
import { describeBatches } from './behaviour/batches';
import { describeDisallowList } from './behaviour/disallow-list';
import { describeGuard } from './behaviour/guard';
import { describeReleases } from './behaviour/releases';
import { describeReserves } from './behaviour/reserves';
import { deployFunded, useChain, VARIANTS } from './fixture';

const world = useChain();

describe.each(VARIANTS)('$name', (variant) => {
  beforeAll(async () => {
    Object.assign(world, await deployFunded(world, variant));
  });
  isolateTests(world);

  describe('releases', () => describeReleases(world, variant));
  describe('disallow list', () => describeDisallowList(world, variant));
  describe('second addresses', () => describeGuard(world, variant));
  describe('batches', () => describeBatches(world, variant));
  if (variant.books) describe('reserves', () => describeReserves(world, variant));
});
