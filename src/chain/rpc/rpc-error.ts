import { StuckFundsError } from '../../model/errors';
import { plainText } from '../../model/utils/text';

export type FaultKind =
  | 'revert'
  | 'range'
  | 'results'
  | 'address-required'
  | 'rate'
  | 'batch'
  | 'pruned'
  | 'archive'
  | 'gas'
  | 'size'
  | 'unsupported'
  | 'denied'
  | 'timeout'
  | 'network'
  | 'unknown';

export interface Fault {
  message: string;
  code?: unknown;
  data?: unknown;
  status?: number;
}

// Codes do not classify: -32005 alone means range, results, rate or batch. The first match wins.
const WORDINGS: [FaultKind, RegExp][] = [
  ['revert', /revert|invalid opcode|invalid ?fe ?opcode|vm exception/],
  ['address-required', /specify an address|missing field .address|address(es)? (filter )?(is |are )?required/],
  ['results', /log response size|max results|too many (logs|results)|than \d+ (results|logs)|logs matched|timed out/],
  ['batch', /batch request/],
  ['size', /(response|content|body|request) (is |was |size |length )?(too (large|big)|should not)/],
  ['size', /code size exceeded|returndata\.limit|responsebodysize|max addresses or topics/],
  ['batch', /batch/],
  ['archive', /historical state|missing trie node|state at block|no state available|archive/],
  ['pruned', /prun|failed to get logs for block|height is not available/],
  ['rate', /rate.?limit|rate exceeded|capacity|request limit|credits limited|overloaded|too many requests|throttl/],
  ['gas', /out of gas|outofgas|gas required exceeds|execution aborted/],
  ['unknown', /beyond current head|blockoutofrange|header not found|unknown block/],
  ['range', /range|too many blocks|blocks distance|requested blocks|at most \d+ blocks|smaller than size/],
  ['unsupported', /method.*(not (found|exist|available|allowed|supported))|unsupported|not (supported|implemented)/],
  ['unsupported', /too many (arguments|params)|expected (at most|exactly|between)|only supports the default tracer/],
];

function kindOf(text: string, { code, status }: Fault): FaultKind {
  if (code === 3) return 'revert';
  if (status === 429 || code === 429) return 'rate';
  const worded = WORDINGS.find(([, pattern]) => pattern.test(text))?.[0];
  if (worded) return worded;
  if (code === -32601) return 'unsupported';
  if (status === 413) return 'size';
  if (status === 401 || status === 403) return 'denied';
  return status !== undefined && status >= 500 && code === undefined ? 'network' : 'unknown';
}

const ADVICE: Partial<Record<FaultKind, string>> = {
  network: 'Check --rpc-url (or ETH_RPC_URL) and that the node is running.',
  timeout: 'Try again, raise --rpc-timeout, or use another endpoint.',
  denied: 'Check the key in the endpoint URL.',
  rate: 'Wait and try again, or use an endpoint with a higher limit.',
  archive: 'Use an archive endpoint, or a more recent --block.',
  pruned: 'Use an endpoint that keeps all history.',
};

export class RpcError extends StuckFundsError {
  override readonly name: string = 'RpcError';
  readonly kind: FaultKind;
  /** The endpoint's own words, made safe to print. */
  readonly said: string;
  readonly data: unknown;

  constructor(endpoint: string, method: string, fault: Fault, forced?: FaultKind) {
    const detail = typeof fault.data === 'string' && !fault.data.startsWith('0x') ? `: ${fault.data}` : '';
    const said = plainText(fault.message + detail, 400);
    const kind = forced ?? kindOf(said.toLowerCase(), fault);
    const unreachable = kind === 'network' || kind === 'timeout';
    super(unreachable ? `cannot reach ${endpoint}` : `${endpoint} refused ${method}`, {
      why: said,
      next: ADVICE[kind] ?? 'Try again, or use another endpoint.',
    });
    this.kind = kind;
    this.said = said;
    this.data = fault.data;
  }

  /** The limit that the message states, if it is below the `asked` size. A message may quote the request too. */
  statedLimit(asked: number): number | undefined {
    const numbers = [...this.said.replace(/0x[0-9a-f]+|\d+ ?- ?\d+/gi, '').matchAll(/(\d[\d,]*)(k\b)?/gi)];
    return numbers
      .map(([, digits = '', thousands]) => Number(digits.replaceAll(',', '')) * (thousands ? 1000 : 1))
      .findLast((limit) => limit > 0 && limit < asked);
  }

  /** The endpoint is gone or will not serve us now, whatever is asked. */
  get isOutage(): boolean {
    return this.kind === 'network' || this.kind === 'rate' || this.kind === 'timeout';
  }
}

/** Lets anything but an endpoint's error through. */
export function asRpcError(error: unknown): RpcError {
  if (error instanceof RpcError) return error;
  throw error;
}

/** For a `catch` on an optional method: a refusal becomes null, but an outage is still an error. */
export function nullIfRefused(error: unknown): null {
  if (asRpcError(error).isOutage) throw error;
  return null;
}
