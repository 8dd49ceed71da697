// The plans of several contracts as one, so that an admin signs or votes once for all of them.
// Pure.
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

interface PlannedMember extends Member {
  plan: Plan;
}

export function contractName({ subject, name }: Pick<PlanPart, 'subject' | 'name'>): string {
  return name ? `${plainText(name)} (${checksum(subject)})` : checksum(subject);
}

/**
 * The member's plan, or why it has none that can be joined. A plan with a distributor cannot be: a
 * distributor has one list, for one contract.
 */
function joinablePlan({ plan }: Member): Member['plan'] {
  if (!('steps' in plan) || plan.distributor === undefined) return plan;
  return {
    why: 'It has too many refunds for a proposal, and needs a distributor.',
    next: 'Rescue it with a command of its own.',
  };
}

/** What a signer needs to scan any of the contracts as the plan did. */
function commonSettings(plans: Plan[]): ScanSettings {
  const settings = plans.flatMap(({ sparesOwed }) => sparesOwed ?? []);
  const admins = unique(settings.flatMap(({ fromExits }) => fromExits?.admins ?? []));
  return {
    ...settings[0],
    fromBlock: Math.min(...settings.map(({ fromBlock }) => fromBlock)),
    fromExits: { admins, withdrawalFunctions: [] },
  };
}

function omissionsOf(member: Member): Omission[] {
  const plan = joinablePlan(member);
  if (!('steps' in plan)) return [{ what: contractName(member), ...plan }];
  const where = member.name ? plainText(member.name) : checksum(member.subject);
  return plan.omissions.map((omission) => ({ ...omission, what: `In ${where}, ${omission.what}` }));
}

function partOf({ subject, name, plan }: PlannedMember): PlanPart {
  const { guards, held, sparesOwed } = plan;
  const fromBlock = sparesOwed?.fromBlock ?? 0;
  return { subject, name, guards, held, fromBlock, fromExits: sparesOwed?.fromExits };
}

/** `draft` has the chain and the block. `verb` begins the title. */
export function joinPlans(draft: Plan, verb: string, members: Member[]): Plan {
  const planned: PlannedMember[] = [];
  for (const member of members) {
    const plan = joinablePlan(member);
    if ('steps' in plan) planned.push({ ...member, plan });
  }
  const paying = planned.filter(({ plan }) => plan.steps.length > 0);
  const allPlans = planned.map(({ plan }) => plan);
  const payingPlans = paying.map(({ plan }) => plan);
  const parts = paying.map(partOf);
  const source =
    parts.length === 1 ? contractName(parts[0] as PlanPart) : count(parts.length, 'contract');
  const evidence = payingPlans.flatMap((plan) => plan.evidence ?? []);
  return {
    ...draft,
    title: `${verb} from ${source}`,
    parts,
    payer: payingPlans[0]?.payer,
    steps: payingPlans.flatMap(({ steps }, part) => steps.map((step) => ({ ...step, part }))),
    sparesOwed: payingPlans.length > 0 ? commonSettings(payingPlans) : undefined,
    admins: unique(payingPlans.flatMap(({ admins = [] }) => admins)),
    evidence: uniqueBy(evidence, ({ asset, reason }) => assetKey(asset) + reason),
    prices: uniqueBy(
      payingPlans.flatMap(({ prices = [] }) => prices),
      ({ asset }) => asset,
    ),
    omissions: members.flatMap(omissionsOf),
    questions: allPlans.flatMap(({ questions = [] }) => questions),
    gaps: unique(allPlans.flatMap(({ gaps = [] }) => gaps)),
    warnings: unique(allPlans.flatMap(({ warnings }) => warnings)),
    notes: unique(allPlans.flatMap(({ notes = [] }) => notes)),
  };
}
