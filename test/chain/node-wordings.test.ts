import { expect, it } from 'vitest';
import { RpcError } from '../../src/chain/rpc/rpc-error';
import replies from '../fixtures/rpc-errors.json';

const errorOf = (message, code = -32000) => new RpcError('the node', 'eth_call', { message, code });

it.each([
  ['invalid instruction', -32003],
  ['max call depth exceeded', -32003],
  ['precompile error', -32003],
  ['insufficient sender balance', -32000],
  ['invalid opcode: INVALID', -32000],
  ['return data out of bounds', -32000],
  ['gas uint64 overflow', -32000],
  ['stack limit reached 1024 (1023)', -32000],
  ['Upfront cost exceeds account balance', -32004],
])('takes "%s" for the failure of the call', (message, code) => {
  const error = errorOf(message, code);

  expect([error.isContractFailure, error.isTransient, error.isOutage]).toEqual([
    true,
    false,
    false,
  ]);
});

it.each([
  ['Internal error', -32603],
  ['transaction rejected', -32003],
  ['block range out of bounds', -32000],
  ['Gas price below current base fee', -32009],
  ['insufficient balance', 402],
])('learns nothing of the contract from "%s"', (message, code) => {
  expect(errorOf(message, code).isContractFailure).toBe(false);
});

it.each(replies)('$kind from $provider is understood', ({ kind, ...fault }) => {
  expect(new RpcError('it', 'eth_getLogs', fault).kind).toBe(kind);
});

it.each([
  ['maximum 10 calls in 1 batch', 10],
  ['too many calls: at most 20 calls in one request', 20],
  ['Batch of more than 1 requests are not allowed', 1],
])('reads the limit in "%s"', (message, limit) => {
  const error = new RpcError('it', 'eth_call', { message });

  expect([error.kind, error.statedLimit(100)]).toEqual(['batch', limit]);
});
