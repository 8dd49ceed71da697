import { argumentTypes, signatureOf, takesAll } from '../exits/call-template';
import { exitFrom, leadingRoute } from '../exits/rank-routes';
import { type Address, checksum } from '../model/address';
import { type Authority, behind, describeAuthority } from '../model/authority';
import type { Exit, Route } from '../model/holding';
import type { AuthorityReport, EnablingCallReport, ExitReport } from '../model/reports/report';

const ROLES: Partial<Record<Authority['kind'], AuthorityReport['role']>> = {
  timelock: 'proposer',
  'compound-timelock': 'admin',
  'access-manager': 'member',
};

function authorityReport(authority: Authority): AuthorityReport {
  const { kind, address } = authority;
  const first = behind(authority).map((account, place): AuthorityReport => {
    const memberDelay = kind === 'access-manager' && authority.members[place]?.delay;
    return { role: ROLES[kind] ?? 'owner', ...authorityReport(account), ...(memberDelay && { memberDelay }) };
  });
  const executors = kind === 'timelock' && authority.executors !== 'anyone' ? authority.executors : [];
  return {
    kind,
    address: checksum(address),
    ...('threshold' in authority && { threshold: authority.threshold }),
    ...(kind === 'governor' ? { voting: authority.voting } : 'delay' in authority && { delay: authority.delay }),
    behind: [
      ...first,
      ...executors.map((account): AuthorityReport => ({ role: 'executor', ...authorityReport(account) })),
    ],
  };
}

function enablingReports({ prepared, caller: admin }: Route, holder: Address): EnablingCallReport[] | undefined {
  if (prepared?.kind !== 'enable') return undefined;
  return prepared.calls.map(({ template, caller = admin, stays }) => {
    const signature = signatureOf(template);
    return {
      contract: checksum(template.via?.address ?? holder),
      ...(caller && { caller: checksum(caller.address) }),
      selector: template.selector,
      ...(signature && { signature }),
      argumentTypes: argumentTypes(template),
      stays,
    };
  });
}

function onwardReport({ onward, payee }: Route): ExitReport | undefined {
  return onward === undefined || !payee ? undefined : exitReport(exitFrom(onward ? [onward] : []), payee);
}

export function exitReport(exit: Exit, holder: Address): ExitReport {
  const { verdict, upgrader, weak, note } = exit;
  const route = leadingRoute(exit);
  const authority = route?.caller ?? upgrader;
  const acting = authority?.kind === 'proxy-admin' ? authority.owner : authority;
  const template = route?.template === 'self' ? undefined : route?.template;
  const report = {
    verdict,
    caller: acting && checksum(acting.address),
    authority: authority && authority.kind !== 'key' ? describeAuthority(authority) : undefined,
    controller: authority && authorityReport(authority),
    selector: template?.selector,
    signature: (template && signatureOf(template)) ?? undefined,
    argumentTypes: template && argumentTypes(template),
    needs: route?.prepared?.kind === 'enable' ? undefined : route?.prepared?.kind,
    enabledBy: route && enablingReports(route, holder),
    pays: route?.pays,
    payee: route?.payee && checksum(route.payee),
    takesAll: (route && exit.routes.every(takesAll)) || undefined,
    onward: route && onwardReport(route),
    proof: route && (weak ? 'call' : 'balances'),
    note,
  } satisfies Record<keyof ExitReport, unknown>;
  return Object.fromEntries(Object.entries(report).filter(([, value]) => value !== undefined)) as unknown as ExitReport;
}
