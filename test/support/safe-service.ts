import { getAddress, recoverAddress } from 'ethers';
import { serve } from './gateway';

/**
 * The Safe Transaction Service for one Safe. It refuses what the real one does, and has the Safe
 * compute each hash.
 */
export async function startSafeService(safe, { key, untrusted = [], delegates = [] } = {}) {
  const service = { queue: [], fail: undefined };
  async function accept(body) {
    const {
      to,
      value,
      data,
      operation,
      safeTxGas,
      baseGas,
      gasPrice,
      gasToken,
      refundReceiver,
      nonce,
    } = body;
    const fields = [
      to,
      value,
      data ?? '0x',
      operation,
      safeTxGas,
      baseGas,
      gasPrice,
      gasToken,
      refundReceiver,
      nonce,
    ];
    const hash = await safe.getTransactionHash(...fields);
    if ([to, body.sender].some((address) => address !== getAddress(address)))
      return 'Address is not checksumed';
    if (hash !== body.contractTransactionHash) return 'Contract-transaction-hash does not match';
    if (operation === 1 && untrusted.includes(to)) return 'Operation DELEGATE_CALL is not allowed';
    if (!delegates.includes(body.sender) && !(await safe.isOwner(body.sender)))
      return 'Sender is not an owner or delegate';
    if (recoverAddress(hash, body.signature) !== body.sender)
      return 'Signature does not match sender';
    const known = service.queue.find(({ safeTxHash }) => safeTxHash === hash);
    if (known) known.signatures[body.sender] = body.signature;
    else
      service.queue.push({
        safe: safe.target,
        safeTxHash: hash,
        nonce: String(nonce),
        ...{ to, value, operation },
        data,
        fields,
        signatures: { [body.sender]: body.signature },
      });
  }
  const { url } = await serve(async (text, request, response) => {
    const reply = (status, json) => response.writeHead(status).end(json && JSON.stringify(json));
    const { pathname, searchParams } = new URL(request.url, url);
    if (key && request.headers.authorization !== `Bearer ${key}`)
      return reply(401, { detail: 'Unauthorized' });
    const asked = service.queue.find(
      ({ safeTxHash }) => pathname === `/api/v2/multisig-transactions/${safeTxHash}/`,
    );
    if (asked) return reply(200, asked);
    if (pathname === '/api/v2/delegates/')
      return reply(200, { count: Number(delegates.includes(searchParams.get('delegate'))) });
    if (pathname !== `/api/v2/safes/${safe.target}/multisig-transactions/`)
      return reply(404, { detail: 'Not found' });
    if (request.method === 'GET') {
      const results = service.queue.filter(
        ({ nonce }) => Number(nonce) >= Number(searchParams.get('nonce__gte')),
      );
      return reply(200, { count: results.length, next: null, results });
    }
    const refusal = await accept(JSON.parse(text));
    return refusal ? reply(422, { nonFieldErrors: [refusal] }) : reply(service.fail ?? 201);
  });
  return Object.assign(service, { url });
}
