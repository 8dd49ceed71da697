import { StuckFundsError } from '../../model/errors';
import { plainText } from '../../model/utils/text';

export type FaultKind =
  | 'revert'
  | 'range'
  | 'results'
  | 'address-required'
  | 'rate'
  | 'max-calls'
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
  /** Infura says only here which limit was reached. */
  details?: unknown;
  status?: number;
  /** What to do, where the cause is known better than its kind says. */
  next?: string | undefined;
}

/** An allowance that waiting a little does not bring back. */
const SPENT_QUOTA =
  /daily|monthly|per (day|month)|payment required|quota|usage limit|(out of|insufficient|not enough|no more) (api )?(credits|compute units|cu\b)|(credits?|balance) (is |are |has been |have been )?(exhausted|depleted|used up)|credit limit/;

// Codes do not classify: -32005 alone means range, results, rate or batch. The first match wins.
const WORDINGS: [FaultKind, RegExp][] = [
  ['pruned', /indexing is in progress/],
  ['revert', /revert|invalid opcode|invalid ?fe ?opcode|vm exception/],
  // The other ways in which the EVM halts a call.
  [
    'revert',
    /invalid ?(jump|instruction)|bad ?(jump|instruction)|opcodenotfound|vm execution error/,
  ],
  [
    'revert',
    /stack ?(under|over)flow|stack limit reached|max call depth exceeded|write protection/,
  ],
  [
    'revert',
    /return data out of bounds|gas uint64 overflow|precompile error|contract address collision/,
  ],
  [
    'address-required',
    /specify an address|missing field .address|address(es)? (filter )?(is |are )?required/,
  ],
  [
    'results',
    /log response size|max results|too many (logs|results)|than \d+ (results|logs)|logs matched|timed out/,
  ],
  ['batch', /batch request/],
  ['size', /(response|content|body|request) (is |was |size |length )?(too (large|big)|should not)/],
  ['size', /code size exceeded|returndata\.limit|responsebodysize|max addresses or topics/],
  [
    'batch',
    /batch|too many (rpc )?calls|(calls|items|requests) (in|per) (one|a|1) (request|payload)/,
  ],
  [
    'archive',
    /historical state|missing trie node|state at block|no state available|archive|no historical rpc/,
  ],
  ['pruned', /prun|failed to get logs for block|height is not available/],
  ['rate', SPENT_QUOTA],
  [
    'rate',
    /rate.?limit|rate exceeded|capacity|request limit|credits limited|overloaded|too many requests|throttl/,
  ],
  ['gas', /out of gas|outofgas|gas required exceeds|execution aborted/],
  ['unknown', /beyond current head|blockoutofrange|header not found|unknown block/],
  [
    'range',
    /range|too many blocks|blocks distance|requested blocks|at most \d+ blocks|smaller than size/,
  ],
  [
    'unsupported',
    /method.*(not (found|exist|available|allowed|supported))|unsupported|not (supported|implemented)/,
  ],
  [
    'unsupported',
    /too many (arguments|params)|expected (at most|exactly|between)|only supports the default tracer/,
  ],
];

/** A fault of the moment, which says nothing of what was asked. */
const TRANSIENT =
  /internal (server )?error|header not found|unknown block|missing trie|upstream|time(d )?out|aborted|try again|temporar|unavailable|has no result/;

const UNFUNDED =
  /insufficient (sender )?(funds|balance)|outoffunds|up-?front (gas )?cost exceeds account balance/i;

function kindOf(text: string, { code, status }: Fault): FaultKind {
  if (code === 3) return 'revert';
  if ([status, code].some((number) => number === 429 || number === 402)) return 'rate';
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
  'max-calls': 'Raise --max-calls.',
  archive: 'Use an archive endpoint, or a more recent --block.',
  pruned: 'Use an endpoint that keeps all history.',
};

export class RpcError extends StuckFundsError {
  override readonly name: string = 'RpcError';
  readonly kind: FaultKind;
  /** The endpoint's own words, made safe to print. */
  readonly said: string;
  readonly data: unknown;
  /** The day's or the month's allowance is used up. */
  readonly isSpent: boolean;

  constructor(endpoint: string, method: string, fault: Fault, forced?: FaultKind) {
    const details = [fault.data, fault.details].filter(
      (text) => typeof text === 'string' && !text.startsWith('0x'),
    );
    const said = plainText([fault.message, ...details].join(': '), 400);
    const kind = forced ?? kindOf(said.toLowerCase(), fault);
    const unreachable = kind === 'network' || kind === 'timeout';
    const refused =
      kind === 'max-calls' ? `${method} was not sent` : `${endpoint} refused ${method}`;
    super(unreachable ? `cannot reach ${endpoint}` : refused, {
      why: said,
      next: fault.next ?? ADVICE[kind] ?? 'Try again, or use another endpoint.',
    });
    this.kind = kind;
    this.said = said;
    this.data = fault.data;
    this.isSpent =
      kind === 'rate' &&
      (SPENT_QUOTA.test(said.toLowerCase()) || [fault.status, fault.code].includes(402));
  }

  /**
   * The limit that the message states, if it is below the `asked` size. A message may quote the
   * request too.
   */
  statedLimit(asked: number): number | undefined {
    const withoutRanges = this.said.replace(/0x[0-9a-f]+|\d+ ?- ?\d+/gi, '');
    const limits: number[] = [];
    for (const [, digits = '', thousands] of withoutRanges.matchAll(/(\d[\d,]*)(k\b)?/gi)) {
      const limit = Number(digits.replaceAll(',', '')) * (thousands ? 1000 : 1);
      if (limit > 0 && limit < asked) limits.push(limit);
    }
    // "10 calls in 1 batch" and "10,000 blocks in 1 request" end with a number that is no limit.
    return limits.findLast((limit) => limit > 1) ?? limits.at(-1);
  }

  /** The call ran, and failed. Any other error says nothing of the contract. */
  get isContractFailure(): boolean {
    return this.kind === 'revert' || this.isUnfunded || (this.kind === 'gas' && !this.isTransient);
  }

  /**
   * The caller cannot pay for the call. An endpoint that wants to be paid may use the same words.
   */
  get isUnfunded(): boolean {
    return !this.isOutage && UNFUNDED.test(this.said);
  }

  get isTransient(): boolean {
    return this.kind !== 'revert' && TRANSIENT.test(this.said.toLowerCase());
  }

  /** The endpoint is gone or will not serve us now, whatever is asked. */
  get isOutage(): boolean {
    return ['network', 'rate', 'timeout', 'max-calls'].includes(this.kind);
  }
}

/** For a `catch`: returns an endpoint's error, and throws any other again. */
export function asRpcError(error: unknown): RpcError {
  if (error instanceof RpcError) return error;
  throw error;
}

/**
 * For a `catch` on an optional method: a refusal becomes null, but an outage is still an error.
 * Null must mean "not known".
 */
export function nullIfRefused(error: unknown): null {
  if (asRpcError(error).isOutage) throw error;
  return null;
}
