import { type Address, checksum } from '../../model/address';

/** Something wrong with an upgrade. */
export type Problem =
  | { kind: 'no-code'; address: Address }
  | { kind: 'same-code'; address: Address }
  | { kind: 'is-proxy'; address: Address }
  | { kind: 'not-uups' }
  | { kind: 'reference-differs'; reference: string; address: Address }
  | { kind: 'partial-reference'; reference: string }
  | { kind: 'no-old-layout'; address: Address }
  | { kind: 'no-new-layout'; deployed: boolean }
  | { kind: 'layout'; detail: string }
  | { kind: 'pattern'; pattern: string; detail: string }
  | { kind: 'reverts'; what: string; detail: string }
  | { kind: 'admin-changes'; getter: string; from: string; to: string }
  | { kind: 'admin-disappears'; getter: string; from: string }
  | { kind: 'admin-offered'; getter: string; to: string }
  | { kind: 'role-lost'; account: Address }
  | { kind: 'cannot-upgrade-again' }
  | { kind: 'anyone-can-upgrade' }
  | { kind: 'open-initializer'; name: string; on: 'implementation' | 'proxy' }
  | { kind: 'holding-falls'; detail: string };

const SKIP_STORAGE = '--unsafe-skip-storage-check';

type Wording = { [K in Problem['kind']]: (problem: Extract<Problem, { kind: K }>) => string };

const WORDING: Wording = {
  'no-code': ({ address }) =>
    `There is no code at ${checksum(address)}. Check the address and the network.`,
  'same-code': ({ address }) => `${checksum(address)} is the proxy itself. Give an implementation.`,
  'is-proxy': ({ address }) =>
    `${checksum(address)} is itself a proxy, and would look for its implementation in this one's storage. Give the implementation behind it.`,
  'reference-differs': ({ reference, address }) =>
    `${reference} is not the code at ${checksum(address)}, so its layout proves nothing. Give the artifact that was deployed, unless only compiler settings differ (--unsafe-allow reference-differs).`,
  'partial-reference': ({ reference }) =>
    `${reference} says nothing of ERC-7201 namespaces, and the new code has some. Give an artifact with its build-info folder in place, or add ${SKIP_STORAGE}.`,
  'not-uups': () =>
    'The new code has no UUPS support, and this proxy is upgraded through its implementation. Inherit UUPSUpgradeable.',
  'no-old-layout': ({ address }) =>
    `No storage layout is known for the current implementation, ${checksum(address)}. Give --reference <artifact>, run this where its .openzeppelin folder is, or add ${SKIP_STORAGE}.`,
  'no-new-layout': ({ deployed }) => {
    const advice = deployed ? 'Run this in the folder where it was built,' : 'Give its artifact';
    return `No full storage layout is known for the new code. ${advice} with the build-info folder in place (in Foundry: forge build --build-info --extra-output storageLayout), or add ${SKIP_STORAGE}.`;
  },
  layout: ({ detail }) => `Storage: ${detail}`,
  pattern: ({ detail, pattern }) => `Unsafe behind a proxy: ${detail} (--unsafe-allow ${pattern})`,
  reverts: ({ what, detail }) => `In a simulation, ${what} fails: ${detail}.`,
  'admin-changes': ({ getter, from, to }) =>
    `${getter} would change from ${from} to ${to}. Keep the admin in the same storage, or restore it with --call.`,
  'admin-disappears': ({ getter, from }) =>
    `${getter} is ${from} now, and would no longer answer. Check that this is the right contract, and that it has an admin of another kind (--unsafe-allow admin-disappears).`,
  'admin-offered': ({ getter, to }) =>
    `${getter} would become ${to}, who could then take the contract over. Hand it over apart from the upgrade.`,
  'role-lost': ({ account }) =>
    `${checksum(account)} would lose DEFAULT_ADMIN_ROLE. Keep the roles in the same storage, and change them apart from the upgrade.`,
  'cannot-upgrade-again': () =>
    'Afterwards the admin could never upgrade it again. Keep the upgrade function, and the storage that says who may call it.',
  'anyone-can-upgrade': () => 'Afterwards anyone could upgrade it. Restrict _authorizeUpgrade.',
  'open-initializer': ({ name, on }) =>
    on === 'proxy'
      ? `Afterwards anyone could call ${name} on the proxy. Run it in the upgrade with --call (--unsafe-allow open-initializer).`
      : `Anyone could initialise the implementation itself, with ${name}. Call _disableInitializers() in its constructor (--unsafe-allow open-initializer).`,
  'holding-falls': ({ detail }) => `The proxy would lose ${detail} (--unsafe-allow holding-falls).`,
};

export const explainProblem = (problem: Problem): string =>
  (WORDING[problem.kind] as (problem: Problem) => string)(problem);

export interface Waivers {
  unsafeSkipStorageCheck?: boolean | undefined;
  unsafeAllow?: string[] | undefined;
}

const OF_STORAGE: Problem['kind'][] = [
  'no-old-layout',
  'no-new-layout',
  'partial-reference',
  'reference-differs',
  'layout',
];
const ALLOWED_BY_NAME: Problem['kind'][] = [
  'open-initializer',
  'holding-falls',
  'reference-differs',
  'admin-disappears',
];

export const isOfStorage = ({ kind }: Problem): boolean => OF_STORAGE.includes(kind);

/** Losing control of the proxy, and what cannot work at all, have no waiver. */
export function isWaived(
  problem: Problem,
  { unsafeSkipStorageCheck, unsafeAllow = [] }: Waivers,
): boolean {
  if (unsafeSkipStorageCheck && isOfStorage(problem)) return true;
  // How initializers call their parents matters to a new proxy. This proxy has been
  // initialised, so such a pattern is only a warning.
  if (problem.kind === 'pattern') {
    return problem.pattern.includes('initializer') || unsafeAllow.includes(problem.pattern);
  }
  return ALLOWED_BY_NAME.includes(problem.kind) && unsafeAllow.includes(problem.kind);
}
