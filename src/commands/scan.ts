import { getCode, pin } from '../chain/chain';
import { examine, glance } from '../examine/examine';
import { answerTicket, readTicket } from '../examine/ticket';
import { checksum } from '../model/address';
import { unique } from '../model/collections';
import { EXIT, InputError } from '../model/errors';
import { scanReport } from '../report/json';
import { openToAnyoneWarnings, scanTable } from '../report/scan-table';
import { type Context, optionalCount } from './shared/context';
import { examineOptions, knownToScan, parseHashes, type ScanningOptions } from './shared/scanning';
import type { SignerOptions } from './shared/signer';

interface Options extends ScanningOptions, SignerOptions {
  token?: string[];
  block?: string;
  quick?: boolean;
  format?: string;
}

export async function run(context: Context, [typed]: [string[]], options: Options): Promise<number> {
  const { terminal } = context;
  const hashes = parseHashes(options);
  if (typed.length + hashes.length === 0)
    throw new InputError('there is nothing to scan', { next: 'Give an address, or --tx <hash>.' });
  const [fromBlock, block] = [
    optionalCount(options.fromBlock, '--from-block'),
    optionalCount(options.block, '--block'),
  ];
  const [given, only] = await Promise.all([context.addresses(typed, 'the address'), context.tokens(options.token)]);
  const chain = await context.chain();
  const at = await pin(chain, block);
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
  const settings = { ...(await examineOptions(context, chain, options, known)), only };
  const findings = options.quick ? undefined : await examine(at, targets, settings);
  const report = scanReport(at, findings ?? (await glance(at, targets, settings)));
  if (findings && tickets.length > 0)
    report.transactions = await Promise.all(tickets.map((ticket) => answerTicket(at, ticket, findings)));

  for (const address of addresses) {
    const code = await getCode(at, address).catch(() => undefined);
    if (code === '0x')
      terminal.warn(`There is no contract at ${checksum(address)} on chain ${at.id}, so it is scanned as a wallet.`);
  }
  if (context.options.json) terminal.json(report);
  else terminal.print(scanTable(report, terminal.out));
  for (const warning of openToAnyoneWarnings(report)) terminal.warn(warning);
  return report.complete ? EXIT.done : EXIT.gaps;
}
