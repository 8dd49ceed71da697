// Where a token refuses the holder's own transfer, no function of the holder can move it, and the
// token is to blame.
import { encodeCall, isTrue } from '../chain/abi';
import { transferCall } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { readData } from '../chain/read';
import { changeOf, tryEach } from '../chain/simulate/probe';
import { describeRevert } from '../chain/simulate/revert';
import type { Address } from '../model/address';
import { zip } from '../model/utils/collections';
import { type ExitSubject, RECIPIENT } from './exit';

const BLOCKLISTS = [
  'isBlacklisted(address)',
  'isBlackListed(address)',
  'blacklisted(address)',
  'isBlocked(address)',
  'isFrozen(address)',
  'frozen(address)',
];

async function causeOf(at: Snapshot, token: Address, holder: Address): Promise<string | undefined> {
  const calldatas = [
    encodeCall('paused()'),
    ...BLOCKLISTS.map((getter) => encodeCall(getter, holder)),
  ];
  const reads = calldatas.map((data) => ({ to: token, data }));
  const [isPaused, ...listed] = (await readData(at, reads)).map(isTrue);
  if (listed.includes(true)) {
    return 'The token has blocked this contract, so nothing can move it until its issuer lifts that.';
  }
  return isPaused ? 'The token is paused, so nothing can move it until that ends.' : undefined;
}

/** For each subject that its token keeps from leaving, a sentence that says why. */
export async function findTokenFaults(
  at: Snapshot,
  holder: Address,
  subjects: ExitSubject[],
): Promise<Map<ExitSubject, string>> {
  // A probe cannot stand in for a token, so what a token holds of itself is left out.
  const tokens = subjects.filter(({ asset }) => asset.token !== null && asset.token !== holder);
  const trials = tokens.map(({ asset, amount }) => ({
    call: { from: holder, ...transferCall(asset, holder, RECIPIENT, amount) },
    watches: [{ asset, account: RECIPIENT }],
  }));
  const refused = zip(tokens, await tryEach(at, trials)).filter(
    ([, result]) => (changeOf(result, 0) ?? 0n) <= 0n,
  );
  const notes = refused.map(async ([subject, { ok, reply }]): Promise<[ExitSubject, string]> => {
    const what = ok ? 'it moved nothing' : describeRevert(reply);
    const cause = await causeOf(at, subject.asset.token as Address, holder);
    const refusal = `The token itself refuses: when its transfer was simulated as the contract, ${what}.`;
    return [subject, cause ?? refusal];
  });
  return new Map(await Promise.all(notes));
}
