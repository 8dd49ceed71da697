import { type Address, checksum } from '../../model/address';

/** Something wrong with an upgrade. */
export type Problem =
  | { kind: 'no-code'; address: Address }
  | { kind: 'same-code'; address: Address }
  | { kind: 'not-uups' }
  | { kind: 'no-old-layout'; address: Address }
  | { kind: 'no-new-layout' }
  | { kind: 'layout'; detail: string }
  | { kind: 'pattern'; pattern: string; detail: string }
  | { kind: 'reverts'; what: string; detail: string }
  | { kind: 'admin-changes'; getter: string; from: string; to: string }
  | { kind: 'cannot-upgrade-again' }
  | { kind: 'anyone-can-upgrade' }
  | { kind: 'open-initializer'; name: string; on: 'implementation' | 'proxy' }
  | { kind: 'holding-falls'; detail: string };

const SKIP_STORAGE = '--unsafe-skip-storage-check';

type Wording = { [K in Problem['kind']]: (problem: Extract<Problem, { kind: K }>) => string };

const WORDING: Wording = {
  'no-code': ({ address }) => `There is no code at ${checksum(address)}. Check the address and the network.`,
  'same-code': ({ address }) => `${checksum(address)} is the proxy itself. Give an implementation.`,
  'not-uups': () =>
    'The new code has no UUPS support, and this proxy is upgraded through its implementation. Inherit UUPSUpgradeable.',
  'no-old-layout': ({ address }) =>
    `No storage layout is known for the current implementation, ${checksum(address)}. Give --reference <artifact>, run this where its .openzeppelin folder is, or add ${SKIP_STORAGE}.`,
  'no-new-layout': () =>
    `No full storage layout is known for the new code. Give its artifact with the build-info folder in place (in Foundry: forge build --build-info --extra-output storageLayout), or add ${SKIP_STORAGE}.`,
  layout: ({ detail }) => `Storage: ${detail}`,
  pattern: ({ detail, pattern }) => `Unsafe behind a proxy: ${detail} (--unsafe-allow ${pattern})`,
  reverts: ({ what, detail }) => `In a simulation, ${what} fails: ${detail}.`,
  'admin-changes': ({ getter, from, to }) =>
    `${getter} would change from ${from} to ${to}. Keep the admin in the same storage, or restore it with --call.`,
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

/** Losing control of the proxy, and what cannot work at all, have no waiver. */
export function isWaived(problem: Problem, { unsafeSkipStorageCheck, unsafeAllow = [] }: Waivers): boolean {
  if (['no-old-layout', 'no-new-layout', 'layout'].includes(problem.kind)) return unsafeSkipStorageCheck === true;
  // How initializers call their parents matters to a new proxy. This one has been initialised, so it only warns.
  if (problem.kind === 'pattern')
    return problem.pattern.includes('initializer') || unsafeAllow.includes(problem.pattern);
  return ['open-initializer', 'holding-falls'].includes(problem.kind) && unsafeAllow.includes(problem.kind);
}
