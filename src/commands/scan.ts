import { getCode, pin, type Snapshot } from '../chain/chain';
import { type HeadStart, startEarly } from '../history/head-start';
import { type Address, checksum, ZERO } from '../model/address';
import { tokenOrZero } from '../model/asset';
import { unique } from '../model/collections';
import { EXIT, InputError } from '../model/errors';
import { openToAnyoneWarnings, scanTable } from '../report/scan-table';
import { answerTicket } from '../scan/answer-ticket';
import { examine, glance } from '../scan/examine';
import { scanReport } from '../scan/report';
import { assetsOf, readTicket } from '../scan/ticket';
import { isCachedAnywhere } from '../store/scan-cache';
import { type Context, optionalCount } from './shared/context';
import { checkFormat, type FormatOptions, printDocument } from './shared/documents';
import {
  examineOptions,
  knownToScan,
  listedAddresses,
  loadOverrides,
  parseHashes,
  type ScanningOptions,
} from './shared/scanning';
import type { SignerOptions } from './shared/signer';

interface Options extends ScanningOptions, SignerOptions, FormatOptions {
  addressList?: string[];
  token?: string[];
  block?: string;
  quick?: boolean;
  overrides?: string;
}

async function warnOfEmpty({ terminal }: Context, at: Snapshot, addresses: Address[], so: string): Promise<void> {
  const codes = await Promise.all(addresses.map((address) => getCode(at, address).catch(() => undefined)));
  for (const address of addresses.filter((_, index) => codes[index] === '0x'))
    terminal.warn(`There is no contract at ${checksum(address)} on chain ${at.id}, ${so}.`);
}

export async function run(context: Context, [typed]: [string[]], options: Options): Promise<number> {
  const { terminal } = context;
  const hashes = parseHashes(options);
  checkFormat(context, options);
  if (typed.length + hashes.length === 0 && !options.addressList)
    throw new InputError('there is nothing to scan', { next: 'Give an address, or --tx <hash>.' });
  const [fromBlock, block] = [
    optionalCount(options.fromBlock, '--from-block'),
    optionalCount(options.block, '--block'),
  ];
  const [given, only] = await Promise.all([context.addresses(typed, 'the address'), context.tokens(options.token)]);
  let headStart: HeadStart | undefined;
  const [first] = given;
  const isFirstScan =
    first &&
    given.length === 1 &&
    !context.target(first, fromBlock).fromBlock &&
    !isCachedAnywhere(context.stateDir, first);
  const chain = await context.chain((rpc) => {
    if (isFirstScan && block === undefined) headStart = startEarly(rpc, first);
  });
  given.push(...(await listedAddresses(context, chain, options.addressList, 'address list')));
  const at = await pin(chain, block ?? 'opening');
  if (fromBlock !== undefined && fromBlock > at.block) {
    throw new InputError(`--from-block is past block ${at.block}, where the scan ends`, {
      next: 'Give an earlier block.',
    });
  }

  const tickets = await Promise.all(hashes.map((hash) => readTicket(at, hash)));
  const addresses = unique(
    given.length > 0 ? given : tickets.flatMap(({ arrivals }) => arrivals.map(({ contract }) => contract)),
  );
  const targets = addresses.map((address) => context.target(address, fromBlock));
  const known = options.quick ? { hints: [], journals: [] } : await knownToScan(context, chain, options);
  const overrides = await loadOverrides(context, options.overrides);
  const follow = assetsOf(tickets);
  const answersOnly = given.length === 0 && !context.options.json && (options.format ?? 'table') === 'table';
  const chosen = answersOnly && only.length === 0 ? unique(addresses.flatMap(follow).map(tokenOrZero)) : only;
  const settings = {
    ...(await examineOptions(context, chain, options, { ...known, overrides })),
    only: chosen,
    follow,
    headStart,
  };
  const findings = options.quick ? undefined : await examine(at, targets, settings);
  const report = scanReport(at, findings ?? (await glance(at, targets, settings)));
  if (findings && tickets.length > 0)
    report.transactions = tickets.map((ticket) => answerTicket(at.id, ticket, findings));

  await warnOfEmpty(context, at, addresses, 'so it is scanned as a wallet');
  await warnOfEmpty(
    context,
    at,
    only.filter((token) => token !== ZERO),
    'so it is no token',
  );
  if (!(await printDocument(context, options, report, [context])))
    terminal.print(scanTable(report, terminal.out, { narrowed: only.length > 0, answersOnly }));
  for (const warning of openToAnyoneWarnings(report)) terminal.warn(warning);
  return report.complete ? EXIT.done : EXIT.gaps;
}
