// Compares before and after: code, owners, roles, approvals, and the balances that nothing is to be
// paid from.
import { encodeCall, selectorOf } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { ADMIN_GETTERS, PENDING_ADMIN_GETTERS } from '../chain/code/admin-getters';
import { interfaceOf, readGetters } from '../chain/code/contract-interface';
import { signatureFor } from '../chain/code/function-names';
import type { Watch } from '../chain/simulate/probe';
import { installedRead } from '../exits/upgrade/one-use-code';
import {
  type Address,
  addressesIn,
  addressOfWord,
  checksum,
  type Hex,
  wordOf,
} from '../model/address';
import { type Asset, assetKey, assetName, describeAmount, isNft } from '../model/asset';
import { unique, uniqueBy, zip } from '../model/utils/collections';
import type { ContractScan } from '../scan/contract-scan';
import { accountsNamed, itemsIn } from './calldata';
import type { CallFinding } from './finding';
import type { WatchList } from './measure';
import type { NetMovement } from './movements';
import type { OneUse } from './one-use';
import type { CallsSimulation } from './simulate-calls';
import type { FinalCall } from './unwrap';

/** The probe gives null for what cannot be read, and for the largest number. */
type Reading = bigint | null;

interface Compared {
  key: string;
  watch: Watch;
  /** Called only if the two readings differ. Undefined if the change does no harm. */
  describe(before: Reading, after: Reading): string | undefined;
}

const CONTROL_GETTERS = [
  ...ADMIN_GETTERS,
  ...PENDING_ADMIN_GETTERS,
  'implementation()',
  'paused()',
];
const MAX_ROLES = 8;

function describeReading(word: Reading): string {
  if (word === null) return 'unreadable';
  const looksLikeAddress = word >= 2n ** 64n && word < 2n ** 160n;
  return looksLikeAddress ? checksum(addressOfWord(wordOf(word))) : `${word}`;
}

function getter(to: Address, data: string, describe: Compared['describe']): Compared {
  return { key: to + data, watch: { to, data }, describe };
}

/**
 * The usual getters of whoever controls a contract, and any other getter that names an account now.
 */
async function gettersOf(at: Snapshot, contract: Address): Promise<Compared[]> {
  const usualSelectors = CONTROL_GETTERS.map(selectorOf);
  const compared: Compared[] = [];
  for (const [selector, reply] of await readGetters(at, contract)) {
    const namesAccount = reply.length === 66 && addressesIn(reply).length > 0;
    if (!usualSelectors.includes(selector) && !namesAccount) continue;
    const describe: Compared['describe'] = (before, after) => {
      const name = signatureFor({ selector, types: '' }) ?? selector;
      return `Afterwards, ${name} of ${checksum(contract)} is ${describeReading(after)}. It is ${describeReading(before)} now.`;
    };
    compared.push(getter(contract, selector, describe));
  }
  return compared;
}

function membership(contract: Address, role: Hex, account: Address): Compared {
  const data = encodeCall('hasRole(bytes32,address)', role, account);
  return getter(contract, data, (_before, after) => {
    const verb = after ? 'has' : 'no longer has';
    return `Afterwards, ${checksum(account)} ${verb} the role ${role} in ${checksum(contract)}.`;
  });
}

/**
 * A contract's roles cannot be listed. So the default admin role, and the first hashes that
 * getters return, are tried as roles of each of `accounts`.
 */
async function rolesOf(at: Snapshot, contract: Address, accounts: Address[]): Promise<Compared[]> {
  if (!(await interfaceOf(at, contract)).has('hasRole(bytes32,address)')) return [];
  const replies = [...(await readGetters(at, contract)).values()];
  const hashes = replies.filter((reply) => /^0x(?!0{8}).{64}$/.test(reply));
  const roles = unique([`0x${wordOf(0)}`, ...hashes.slice(0, MAX_ROLES)]);
  return roles.flatMap((role) => accounts.map((account) => membership(contract, role, account)));
}

/** The view that shows a right to all that an owner has of a token, or of a collection. */
function approvalView(asset: Asset): string {
  if (asset.standard === 'erc6909') return 'isOperator(address,address)';
  return isNft(asset) ? 'isApprovedForAll(address,address)' : 'allowance(address,address)';
}

/** An allowance that fell, or was unlimited before, gives its spender nothing new. */
function isRaised(before: Reading, after: Reading): boolean {
  if (before === null) return false;
  return after === null || after >= before;
}

function approval(asset: Asset, owner: Address, spender: Address): Compared {
  const data = encodeCall(approvalView(asset), owner, spender);
  return getter(asset.token as Address, data, (before, after) => {
    if (!isRaised(before, after)) return undefined;
    const most =
      after === null || isNft(asset)
        ? `all ${assetName({ ...asset, tokenId: null })}`
        : describeAmount(after, asset);
    return `Afterwards, ${checksum(spender)} may take ${most} from ${checksum(owner)}.`;
  });
}

/** An ERC-6909 has an allowance for each id too. */
function allowanceOfId(asset: Asset, owner: Address, spender: Address): Compared {
  const data = encodeCall('allowance(address,address,uint256)', owner, spender, asset.tokenId);
  return getter(asset.token as Address, data, (before, after) => {
    if (!isRaised(before, after)) return undefined;
    const most = after === null ? `all ${assetName(asset)}` : describeAmount(after, asset);
    return `Afterwards, ${checksum(spender)} may take ${most} from ${checksum(owner)}.`;
  });
}

function approvalsOf(call: FinalCall, assets: Asset[], holders: Address[]): Compared[] {
  if (itemsIn(call.data)) return [];
  const tokenAssets = assets.filter(({ token }) => token);
  const tokens = uniqueBy(tokenAssets, ({ token }) => token);
  const spenders = unique([call.from, ...accountsNamed(call).slice(1)]);
  const approvals: Compared[] = [];
  for (const asset of tokens) {
    const likelyOwner = call.to === asset.token ? call.from : call.to;
    const erc6909Ids = assets.filter(
      ({ standard, token }) => standard === 'erc6909' && token === asset.token,
    );
    for (const owner of unique([likelyOwner, ...holders])) {
      for (const spender of spenders) {
        if (spender === owner || spender === asset.token) continue;
        approvals.push(approval(asset, owner, spender));
        approvals.push(...erc6909Ids.map((id) => allowanceOfId(id, owner, spender)));
      }
    }
  }
  return approvals;
}

function balance(account: Address, asset: Asset): Compared {
  return {
    key: account + assetKey(asset),
    watch: { asset, account },
    describe(before, after): string | undefined {
      const lost = (before ?? 0n) - (after ?? 0n);
      if (lost <= 0n) return undefined;
      return `Afterwards, ${checksum(account)} has ${describeAmount(lost, asset)} less.`;
    },
  };
}

/** The contract's balances of the assets that no call is seen to move. */
function otherBalances({ address, guards }: ContractScan, movements: NetMovement[]): Compared[] {
  const isMoved = ({ token, tokenId }: Asset): boolean =>
    movements.some(
      ({ asset, from }) =>
        from === address && asset.token === token && (tokenId ?? asset.tokenId) === asset.tokenId,
    );
  return guards.filter((asset) => !isMoved(asset)).map((asset) => balance(address, asset));
}

function codeLeftIn({ proxy, code }: OneUse): Compared {
  const { to, data } = installedRead(proxy);
  return getter(to, data, (_before, after) =>
    after === BigInt(code)
      ? `Afterwards, the one-use code ${checksum(code)} is still behind ${checksum(proxy)}.`
      : undefined,
  );
}

export interface Comparing {
  calls: FinalCall[];
  assetsOf: WatchList['assetsOf'];
  movements: NetMovement[];
  scans: ContractScan[];
  oneUse: OneUse[];
  /** The contracts that are called for more than a plain transfer. */
  targets: Address[];
  /** Calls whose changes are reported elsewhere. */
  lasting: FinalCall[];
}

export async function changesAfter(
  at: Snapshot,
  simulation: CallsSimulation,
  comparing: Comparing,
): Promise<CallFinding[]> {
  const { calls, assetsOf, movements, scans, oneUse, targets, lasting } = comparing;
  const holders = scans.map(({ address }) => address);
  // The simulation replaces each caller's code with the probe, so a caller's getters cannot be
  // read.
  const contracts = unique([...holders, ...targets]).filter((contract) =>
    calls.every(({ from }) => from !== contract),
  );
  const ofContracts = contracts.map(async (contract) => {
    const callsOnContract = calls.filter(({ to }) => to === contract);
    const named = unique(callsOnContract.flatMap((call) => [call.from, ...accountsNamed(call)]));
    return [...(await gettersOf(at, contract)), ...(await rolesOf(at, contract, named))];
  });
  const candidates = [
    ...(await Promise.all(ofContracts)).flat(),
    ...calls.flatMap((call, place) => approvalsOf(call, assetsOf(call, place), holders)),
    ...scans.flatMap((scan) => otherBalances(scan, movements)),
    ...oneUse.map(codeLeftIn),
  ];
  const compared = uniqueBy(candidates, ({ key }) => key);
  const watches = compared.map(({ watch }) => watch);
  const { before, after } = await simulation.compare(watches, lasting);
  const findings: CallFinding[] = [];
  for (const [{ describe }, readings] of zip(compared, zip(before, after))) {
    if (!readings || readings[0] === readings[1]) continue;
    const text = describe(...readings);
    if (text) findings.push({ kind: 'change', text });
  }
  return findings;
}
