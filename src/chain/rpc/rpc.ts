import type { Observer } from '../../model/observer';
import { remember } from '../../model/utils/collections';
import type { CallMeter } from './call-meter';
import { type CallOptions, Endpoint } from './endpoint';
import { parseSecretUrl } from './http';
import { asRpcError, type FaultKind, RpcError } from './rpc-error';

/** Another endpoint may well serve what one refuses for these reasons. */
const WORTH_ANOTHER_URL: FaultKind[] = [
  'network',
  'timeout',
  'rate',
  'denied',
  'pruned',
  'archive',
  'address-required',
  'unsupported',
  'unknown',
];

/** JSON-RPC over one or more URLs of the same chain, in order of preference. */
export class Rpc {
  /**
   * Set once known: a URL that serves another chain, or lags behind `head`, is never failed over
   * to.
   */
  chainId: number | undefined;
  head = 0;
  private endpoints: Endpoint[];
  private readonly vetted = new Map<Endpoint, Promise<void>>();

  constructor(
    urls: string[],
    readonly timeoutMs: number,
    private readonly observer: Observer,
    readonly meter: CallMeter,
  ) {
    const options = { timeoutMs, observer, meter, hasBackup: urls.length > 1 };
    this.endpoints = urls.map((url) => new Endpoint(parseSecretUrl(url, 'the endpoint'), options));
  }

  get label(): string {
    return this.endpoints[0]?.label ?? 'the endpoint';
  }

  async call<T>(method: string, params: unknown[], options?: CallOptions): Promise<T> {
    const errors: RpcError[] = [];
    for (const endpoint of this.endpoints) {
      try {
        if (this.endpoints.length > 1 && this.chainId !== undefined) await this.vet(endpoint);
        return (await endpoint.call(method, params, options)) as T;
      } catch (caught) {
        const error = asRpcError(caught);
        if (!WORTH_ANOTHER_URL.includes(error.kind)) throw error;
        errors.push(error);
        if (error.isOutage || error.kind === 'denied') this.demote(endpoint, error);
      }
    }
    throw errors.find((error) => !error.isOutage) ?? errors[0];
  }

  private vet(endpoint: Endpoint): Promise<void> {
    return remember(this.vetted, endpoint, async () => {
      try {
        const [id, head] = await Promise.all([
          endpoint.call('eth_chainId', []),
          endpoint.call('eth_blockNumber', []),
        ]);
        const unfit = (message: string): RpcError =>
          new RpcError(endpoint.label, 'eth_chainId', { message }, 'network');
        if (Number(id) !== this.chainId) {
          throw unfit(`It serves chain ${Number(id)}, not ${this.chainId}.`);
        }
        // A node that is behind answers a range past its head with no logs and no error.
        if (Number(head) < this.head) throw unfit(`It is behind, at block ${Number(head)}.`);
      } catch (error) {
        this.vetted.delete(endpoint);
        throw error;
      }
    });
  }

  private demote(endpoint: Endpoint, error: RpcError): void {
    if (this.endpoints.length === 1 || this.endpoints[0] !== endpoint) return;
    this.endpoints = [...this.endpoints.slice(1), endpoint];
    this.observer.trace?.(`${error.message} (${error.said}); moving on to ${this.label}`);
  }
}
