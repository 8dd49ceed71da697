export const HOME_VERDICTS = [
  'possible',
  'impossible',
  'none-found',
  'unknown',
  'exists',
  'not-a-contract',
] as const;
export const HOME_RISKS = ['nonce', 'race', 'old-admins'] as const;

export type HomeVerdict = (typeof HOME_VERDICTS)[number];
export type HomeRisk = (typeof HOME_RISKS)[number];

/** Whether a contract of another chain, its home, can be made at the same address on this one. */
export interface HomeReport {
  /** `impossible` is for good. `unknown` is a gap. */
  verdict: HomeVerdict;
  why: string;
  /** What to do about a verdict that is not `possible`. */
  next: string | null;
  chainId: number;
  /** Its name, if the config has the home chain. */
  network: string | null;
  /** The creation at home, and the key or the factory that made it. */
  transaction: string | null;
  creator: string | null;
  /** What the address depends on, beside its creator. */
  method: 'nonce' | 'salt' | null;
  /** The account that has to send it. Null if anyone may. */
  signer: string | null;
  /** Its owners here, once it is made, and at home today. */
  admins: string[];
  homeAdmins: string[];
  risks: HomeRisk[];
  /** Each risk in words, and whatever else has to be known before it is sent. */
  warnings: string[];
}
