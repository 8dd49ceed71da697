// The commands to run after a scan of several contracts.
import type {
  AuthorityReport,
  ContractReport,
  ExitReport,
  ScanReport,
} from '../model/reports/report';
import { groupBy, unique } from '../model/utils/collections';
import { forShell, type NextCommand, nextCommands, withNetwork } from './next-command';
import { havingPart } from './totals';

export interface FleetCommandOptions {
  /** The scan's flags that the next command needs too, each with its value. */
  repeated: string[][];
  /** The contracts are all those of the config. */
  isOfConfig?: boolean;
}

interface Suggested {
  contract: ContractReport;
  command: NextCommand;
  /** Commands with the same key differ only in their contract and their file. */
  key: string;
}

const isPlainRefund = ({ moves, isFromTreasury }: NextCommand): boolean =>
  moves === 'refunds' && !isFromTreasury;

function suggestionsFor(contract: ContractReport, repeated: string[][]): Suggested[] {
  const { network, address, holdings } = contract;
  // One address may be a contract on each network.
  const file = `${['refunds', network, address.slice(0, 8)].filter(Boolean).join('-')}.json`;
  return nextCommands(contract, repeated, file).map((command, index) => {
    // The other kinds need an answer, a payer or a recipient, which may differ from one contract to
    // the next.
    if (!isPlainRefund(command)) return { contract, command, key: `${address} ${index}` };
    const flags = command.parts.slice(1).join(' ').replace(file, '');
    if (!command.flagNames.includes('--safe-batch')) return { contract, command, key: flags };
    // A batch is for one Safe.
    const safes = havingPart(holdings, 'stuck').flatMap(({ exit }) => safesIn(exit));
    return { contract, command, key: [flags, ...unique(safes).sort()].join(' ') };
  });
}

function safesBehind({ kind, address, behind }: AuthorityReport): string[] {
  return kind === 'safe' ? [address] : behind.flatMap(safesBehind);
}

function safesIn(exit: ExitReport | undefined): string[] {
  if (!exit) return [];
  const safes = exit.controller ? safesBehind(exit.controller) : [];
  return [...safes, ...safesIn(exit.onward)];
}

function commandsOfNetwork(
  contracts: ContractReport[],
  repeated: string[][],
  mayTakeAll: boolean,
): NextCommand[] {
  const suggestions = contracts.flatMap((contract) => suggestionsFor(contract, repeated));
  return [...groupBy(suggestions, ({ key }) => key).values()].map((alike) => {
    const { command } = alike[0] as Suggested;
    const takesAll = mayTakeAll && alike.length > 1 && alike.length === contracts.length;
    const names = alike.map(({ contract }) => forShell(contract.name ?? contract.address));
    const [first, ...laterNames] = takesAll ? ['--all-contracts'] : names;
    return {
      ...command,
      parts: [`stuck-funds rescue ${first}`, ...laterNames, ...command.parts.slice(1)],
    };
  });
}

/**
 * Refunds on one network that need the same flags share a command, which moves the same as a
 * command for each would. Plain refunds come first.
 */
export function fleetCommands(
  report: ScanReport,
  { repeated, isOfConfig = false }: FleetCommandOptions,
): NextCommand[] {
  const byNetwork = groupBy(report.contracts, ({ network }) => network);
  const commands = [...byNetwork].flatMap(([network, contracts]) =>
    commandsOfNetwork(contracts, withNetwork(repeated, network), isOfConfig),
  );
  return [
    ...commands.filter(isPlainRefund),
    ...commands.filter((command) => !isPlainRefund(command)),
  ];
}
