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

export function contractName({ subject, name }: Pick<PlanPart, 'subject' | 'name'>): string {
  return name ? `${plainText(name)} (${checksum(subject)})` : checksum(subject);
}

const ALONE = 'Rescue it with a command of its own.';

/** A distributor has one list, for one contract. */
function servable({ plan }: Member): Member['plan'] {
  if (!('steps' in plan) || plan.distributor === undefined) return plan;
  return { why: 'It has too many refunds for a proposal, and needs a distributor.', next: ALONE };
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
  const allPlans = planned.map(({ plan }) => plan);
  const payingPlans = paying.map(({ plan }) => plan);
  const parts = paying.map(({ subject, name, plan: { guards, held, sparesOwed } }): PlanPart => {
    return {
      subject,
      name,
      guards,
      held,
      fromBlock: sparesOwed?.fromBlock ?? 0,
      fromExits: sparesOwed?.fromExits,
    };
  });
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
