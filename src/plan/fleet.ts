// The plans of several contracts as one, so that an admin signs or votes once for all of them. Pure.
import { type Address, checksum } from '../model/address';
import { assetKey } from '../model/asset';
import type { Omission, Plan, PlanPart, ScanSettings } from '../model/plan';
import { unique, uniqueBy } from '../model/utils/collections';
import { count, plainText } from '../model/utils/text';

export interface Member {
  subject: Address;
  name: string | undefined;
  /** Its own plan, or why it has none. */
  plan: Plan | Omit<Omission, 'what'>;
}

export function contractName({ subject, name }: Pick<PlanPart, 'subject' | 'name'>): string {
  return name ? `${plainText(name)} (${checksum(subject)})` : checksum(subject);
}

const ALONE = 'Rescue it with a command of its own.';

/** A distributor has one list, for one contract. */
function servable({ plan }: Member): Member['plan'] {
  const hasDistributor = 'steps' in plan && plan.distributor !== undefined;
  return hasDistributor
    ? { why: 'It has too many refunds for a proposal, and needs a distributor.', next: ALONE }
    : plan;
}

/** What a signer needs to scan any of the contracts as the plan did. */
function commonSettings(plans: Plan[]): ScanSettings {
  const all = plans.flatMap(({ sparesOwed }) => sparesOwed ?? []);
  const admins = unique(all.flatMap(({ fromExits }) => fromExits?.admins ?? []));
  return {
    ...all[0],
    fromBlock: Math.min(...all.map(({ fromBlock }) => fromBlock)),
    fromExits: { admins, withdrawalFunctions: [] },
  };
}

function omissionsOf(member: Member): Omission[] {
  const plan = servable(member);
  if (!('steps' in plan)) return [{ what: contractName(member), ...plan }];
  const where = member.name ? plainText(member.name) : checksum(member.subject);
  return plan.omissions.map((omission) => ({ ...omission, what: `In ${where}, ${omission.what}` }));
}

/** `draft` has the chain and the block. `verb` begins the title. */
export function joinPlans(draft: Plan, verb: string, members: Member[]): Plan {
  const planned = members.flatMap((member) => {
    const plan = servable(member);
    return 'steps' in plan ? [{ ...member, plan }] : [];
  });
  const paying = planned.filter(({ plan }) => plan.steps.length > 0);
  const all = planned.map(({ plan }) => plan);
  const plans = paying.map(({ plan }) => plan);
  const parts = paying.map(({ subject, name, plan: { guards, held, sparesOwed } }): PlanPart => {
    return { subject, name, guards, held, fromBlock: sparesOwed?.fromBlock ?? 0, fromExits: sparesOwed?.fromExits };
  });
  const [only, another] = parts;
  const evidence = plans.flatMap((plan) => plan.evidence ?? []);
  return {
    ...draft,
    title: `${verb} from ${only && !another ? contractName(only) : count(parts.length, 'contract')}`,
    parts,
    payer: plans[0]?.payer,
    steps: plans.flatMap(({ steps }, part) => steps.map((step) => ({ ...step, part }))),
    sparesOwed: plans.length > 0 ? commonSettings(plans) : undefined,
    admins: unique(plans.flatMap(({ admins = [] }) => admins)),
    evidence: uniqueBy(evidence, ({ asset, reason }) => assetKey(asset) + reason),
    prices: uniqueBy(
      plans.flatMap(({ prices = [] }) => prices),
      ({ asset }) => asset,
    ),
    omissions: members.flatMap(omissionsOf),
    questions: all.flatMap(({ questions = [] }) => questions),
    gaps: unique(all.flatMap(({ gaps = [] }) => gaps)),
    warnings: unique(all.flatMap(({ warnings }) => warnings)),
    notes: unique(all.flatMap(({ notes = [] }) => notes)),
  };
}
