import { expect, it } from 'vitest';
import { batchChecksum } from '../../src/send/through-admins/safe-batch';

it("has the Transaction Builder's checksum", () => {
  const transactions = [{ to: `0x${'1'.padStart(40, '0')}`, value: '0', data: '0x1234' }];
  const file = {
    version: '1.0',
    chainId: '1',
    createdAt: 1_700_000_000_000,
    meta: { name: 'any' },
    transactions,
  };
  expect(batchChecksum(file)).toBe(
    '0x52b5458ba0853702146a8c3bdf6080aa9027dcef8687d23a727f23e944b2648d',
  );
});
