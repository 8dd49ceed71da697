import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import type { Address } from '../model/address';
import type { Finding } from '../model/reports/report';
import { readStored, writeAtomically } from './files';

const VERSION = 2;
/** Version 1 did not record its getters. */
const GETTERS_OF_VERSION_1 = [
  'owner()',
  'admin()',
  'governance()',
  'governor()',
  'rescuer()',
  'authority()',
];
/** The last scan holds verdicts, so one that was made under other rules is made again. */
const LAST_SCAN_VERSION = 4;

const factsSchema = z.record(z.string(), z.array(z.string()));

const amount = z.string().regex(/^\d+$/);

const stateSchema = z.object({
  version: z.literal([1, VERSION]),
  /**
   * The code, admins, list and locks that changes are measured from: as accepted, or else as first
   * seen.
   */
  facts: factsSchema.nullable(),
  /** The admin getters that `facts` were read with. */
  getters: z.array(z.string()).default(GETTERS_OF_VERSION_1),
  /** The block at which the holdings were accepted; null until they are. */
  acceptedAt: z.number().nullable(),
  /**
   * The accepted transactions of the blocks just before that, which a reorg may replace with
   * others.
   */
  recent: z.array(z.string()).optional(),
  /**
   * By `token/id`. `amount` only ever falls, so that what is rescued leaves no room for new funds
   * to hide in.
   */
  holdings: z.record(z.string(), z.object({ amount, anyone: z.boolean() })),
  /** The ids of the findings that each webhook has got, by a hash of its URL. */
  delivered: z.record(z.string(), z.array(z.string())),
  /**
   * What each webhook is still owed. A finding stays here even if it goes before the webhook is
   * back.
   */
  undelivered: z
    .record(z.string(), z.array(z.custom<Finding>((item) => typeof Object(item).id === 'string')))
    .default({}),
  /** The open findings, by subject, with what had been seen when each got its id. */
  standing: z
    .record(
      z.string(),
      z.object({
        id: z.string(),
        amount: amount.optional(),
        transactions: z.array(z.string()).optional(),
      }),
    )
    .default({}),
  /** The block at which any of this last changed. */
  changedAt: z.object({ block: z.number(), timestamp: z.number() }).optional(),
});

/** By topic, such as `implementation` or `owner()`. */
export type Controls = z.output<typeof factsSchema>;
export type Baseline = Omit<z.output<typeof stateSchema>, 'version'>;

/** One file a contract, so that shards never write the same one. */
export class AuditStore {
  constructor(
    private readonly stateDir: string,
    private readonly chainId: number,
    /** The addresses of other networks' contracts have baselines of their own. */
    private readonly baselineFolder: 'baseline' | 'baseline/wrong-chain' = 'baseline',
  ) {}

  private path(folder: string, contract: Address): string {
    return join(this.stateDir, folder, String(this.chainId), `${contract}.json`);
  }

  readBaseline(contract: Address): Baseline {
    const stored = readStored(this.path(this.baselineFolder, contract), VERSION, (json) =>
      stateSchema.parse(json),
    );
    return {
      facts: stored?.facts ?? null,
      getters: stored?.getters ?? [],
      acceptedAt: stored?.acceptedAt ?? null,
      recent: stored?.recent,
      holdings: stored?.holdings ?? {},
      delivered: stored?.delivered ?? {},
      undelivered: stored?.undelivered ?? {},
      standing: stored?.standing ?? {},
      changedAt: stored?.changedAt,
    };
  }

  writeBaseline(contract: Address, baseline: Baseline): void {
    const text = JSON.stringify({ version: VERSION, ...baseline }, null, 2);
    writeAtomically(this.path(this.baselineFolder, contract), `${text}\n`);
  }

  /**
   * The last full scan of a contract. It can be made again, so anything wrong with it counts as
   * absence.
   */
  readLastScan<T>(contract: Address): T | undefined {
    try {
      const text = readFileSync(this.path('cache/audit', contract), 'utf8');
      const { version, last } = JSON.parse(text);
      return version === LAST_SCAN_VERSION ? last : undefined;
    } catch {
      return undefined;
    }
  }

  writeLastScan(contract: Address, last: unknown): void {
    const text = JSON.stringify({ version: LAST_SCAN_VERSION, last });
    writeAtomically(this.path('cache/audit', contract), text, { durable: false });
  }
}
