import { randomUUID } from 'node:crypto';
import { pin, type Snapshot } from '../chain/chain';
import { namedNft } from '../holdings/early-nfts';
import { parseHash } from '../input/address';
import { parsePercent } from '../input/amount';
import { ZERO } from '../model/address';
import { InputError } from '../model/errors';
import type { Plan as Steps } from '../model/plan';
import { argumentsOf, requireShipped, usageOf } from '../plan/catalog';
import { planDeploy as deploy } from '../plan/deploy';
import type { Hands } from '../plan/draft';
import type { ExportedBatch } from '../plan/exported';
import { planRecipients as recipients } from '../plan/guarded';
import { planDisallow as disallow, planLock as lock, requireContract } from '../plan/lists';
import { planRelease as release } from '../plan/release';
import { planRescue as rescue } from '../plan/rescue';
import { planTransfer as transfer } from '../plan/transfer';
import { planUpgrade as upgrade } from '../plan/upgrade/upgrade';
import { planReport, unsent } from '../report/plan-json';
import { examine } from '../scan/examine';
import type { ExamineOptions, Findings } from '../scan/findings';
import { assetsOf, readTicket } from '../scan/ticket';
import { pendingBatches } from '../send/exported-batches';
import { journalsOf } from '../send/journals';
import { addressOf, chainOf, examineOptions, optionalAddress, overridesOf, plans, tokenOf } from './handles';
import type {
  Connection,
  DeployOptions,
  Plan,
  PlanOptions,
  ReleaseOptions,
  RescueOptions,
  Token,
  TransferOptions,
  UpgradeOptions,
} from './types';

type Planner = (at: Snapshot, hands: Hands) => Promise<Steps & { gaps?: string[] }>;

async function planWith(connection: Connection, { from, safeBatch }: PlanOptions, planner: Planner): Promise<Plan> {
  const { gaps = [], ...steps } = await planner(await pin(chainOf(connection)), {
    sender: optionalAddress(from, 'from'),
    safeBatch,
  });
  const plan = { ...planReport(unsent(steps)), gaps };
  plans.set(plan, { steps, intent: `library ${randomUUID()}` });
  return plan;
}

async function findingsOf(
  at: Snapshot,
  contract: string,
  fromBlock: number | undefined,
  options: ExamineOptions,
): Promise<Findings> {
  const address = addressOf(contract, 'the contract');
  await requireContract(at, address);
  return (await examine(at, [{ address, fromBlock }], options))[0] as Findings;
}

async function exportedFrom(at: Snapshot, { stateDir }: Connection, { address }: Findings): Promise<ExportedBatch[]> {
  return pendingBatches(at, await journalsOf(at, stateDir), address);
}

/** Moves all that is stuck. What cannot be moved is in the plan's `omissions`. */
export function planRescue(connection: Connection, contract: string, options: RescueOptions): Promise<Plan> {
  return planWith(connection, options, async (at, hands) => {
    const to = options.to === 'senders' ? 'senders' : addressOf(options.to, 'to');
    const transactions = options.transactions?.map((hash) => parseHash(hash, 'transactions'));
    if (options.fee && to !== 'senders')
      throw new InputError('a fee is only for refunds', { next: "Set `to` to 'senders'." });
    const fee = options.fee && {
      basisPoints: parsePercent(String(options.fee.percent), 'fee'),
      to: addressOf(options.fee.to, 'fee'),
    };
    const tickets = await Promise.all((transactions ?? []).map((hash) => readTicket(at, hash)));
    const findings = await findingsOf(at, contract, options.fromBlock, {
      ...(await examineOptions(connection, options, transactions)),
      follow: assetsOf(tickets),
    });
    const request = {
      ...options,
      ...hands,
      to,
      fee,
      overrides: overridesOf(options),
      transactions,
      named: Boolean(options.tokens?.length),
      exported: await exportedFrom(at, connection, findings),
    } as const;
    return { ...(await rescue(at, findings, request)), gaps: findings.gaps };
  });
}

export function planRelease(connection: Connection, contract: string, options: ReleaseOptions): Promise<Plan> {
  return planWith(connection, options, async (at, hands) => {
    const { tokenId, amount } = options;
    if (amount === undefined) throw new InputError('the amount is missing', { next: "Give one, or 'all'." });
    const token = tokenOf(options.token);
    const assets = tokenId === undefined || token === ZERO ? [] : await namedNft(at, token, tokenId);
    const findings = await findingsOf(at, contract, options.fromBlock, {
      ...(await examineOptions(connection, options)),
      only: [token],
      assets,
    });
    const request = {
      ...options,
      ...hands,
      token,
      to: addressOf(options.to, 'to'),
      amount: amount === 'all' ? undefined : amount,
      exported: await exportedFrom(at, connection, findings),
    };
    return { ...(await release(at, findings, request)), gaps: findings.gaps };
  });
}

/** Rejects if the tokens would be stuck. */
export function planTransfer(connection: Connection, options: TransferOptions): Promise<Plan> {
  return planWith(connection, options, (at, hands) =>
    transfer(at, { ...options, ...hands, token: tokenOf(options.token), to: addressOf(options.to, 'to') }),
  );
}

export function planDeploy(connection: Connection, name: string, options: DeployOptions = {}): Promise<Plan> {
  return planWith(connection, options, (at, hands) => {
    const [contract, values] = [requireShipped(name), options.arguments ?? []];
    if (values.length !== argumentsOf(contract).length)
      throw new InputError(`${contract.name} takes other arguments`, { next: `Give all of: ${usageOf(contract)}` });
    const admin = optionalAddress(options.admin, 'admin');
    return deploy(at, {
      ...options,
      ...hands,
      contract,
      arguments: values,
      admin,
      disallow: options.disallow?.map(tokenOf),
    });
  });
}

/** Rejects with all of the upgrade's problems, if it has any. */
export function planUpgrade(connection: Connection, proxy: string, options: UpgradeOptions): Promise<Plan> {
  return planWith(connection, options, async (at, hands) => {
    const given = options.implementation;
    const implementation =
      'name' in given
        ? { shipped: requireShipped(given.name) }
        : 'address' in given
          ? { address: addressOf(given.address, 'implementation') }
          : given;
    const places = {
      stateDir: connection.stateDir,
      projectDir: process.cwd(),
      scanning: await examineOptions(connection, {}),
    };
    return upgrade(at, { ...options, ...hands, ...places, proxy: addressOf(proxy, 'the proxy'), implementation });
  });
}

export function planDisallow(
  connection: Connection,
  contract: string,
  action: 'add' | 'remove',
  tokens: Token[],
  options: PlanOptions = {},
): Promise<Plan> {
  return planWith(connection, options, (at, hands) =>
    disallow(at, addressOf(contract, 'the contract'), action, tokens.map(tokenOf), hands),
  );
}

/** Ends removals from the disallow list (`allow`) or additions to it (`disallow`), for ever. */
export function planLock(
  connection: Connection,
  contract: string,
  which: 'allow' | 'disallow',
  options: PlanOptions = {},
): Promise<Plan> {
  return planWith(connection, options, (at, hands) => lock(at, addressOf(contract, 'the contract'), which, hands));
}

export function planRecipients(
  connection: Connection,
  token: string,
  action: 'add' | 'remove',
  addresses: string[],
  options: PlanOptions = {},
): Promise<Plan> {
  return planWith(connection, options, (at, hands) =>
    recipients(
      at,
      addressOf(token, 'the token'),
      action,
      addresses.map((text) => addressOf(text, 'the recipient')),
      hands,
    ),
  );
}
