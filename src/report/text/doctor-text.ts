import type {
  Abilities,
  DoctorNetworksReport,
  DoctorReport,
} from '../../model/reports/doctor-report';
import { groupDigits } from '../../model/utils/text';
import { listWords } from '../phrases';
import { errorText } from './error-text';
import { paragraph, type Style } from './terminal-style';

/** A good ability is green, and a bad one yellow. With null, it is neither. */
type Row = [name: string, isGood: boolean | null, text: string];

function logsRow({ range, needsAddress, keepsOld }: Abilities['logs']): Row {
  if (range === 0) return ['Logs', false, 'not served'];
  const parts: string[] = [];
  if (range !== null) parts.push(`${groupDigits(range)} blocks at a time`);
  else if (keepsOld) parts.push('any range');
  if (needsAddress) parts.push('only by token');
  if (!keepsOld) parts.push('only recent ones');
  return ['Logs', range === null && keepsOld && !needsAddress, parts.join(', ')];
}

function yesOrNoRow(name: string, has: boolean | null): Row {
  if (has === null) return [name, null, 'none to try'];
  return [name, has, has ? 'yes' : 'no'];
}

function simulationRow({ stateOverrides, blockOverrides }: Abilities): Row {
  if (!stateOverrides) return ['Simulation', false, 'no'];
  return ['Simulation', blockOverrides, blockOverrides ? 'state and time' : 'state only'];
}

function tracesRow({ byAccount, byTransaction }: Abilities['traces']): Row {
  if (byAccount) return ['Traces', true, 'yes'];
  return ['Traces', null, byTransaction ? 'of single transactions only' : 'no'];
}

function explorerRow(explorer: Abilities['explorer']): Row {
  if (!explorer) return ['Explorer', null, 'none is set'];
  if (explorer.problem) return ['Explorer', false, `${explorer.host} said: ${explorer.problem}`];
  return ['Explorer', true, `${explorer.host} answers`];
}

function rowsOf(report: Abilities): Row[] {
  const { logs, oldState, oldTransactions, traces, transfersApi, explorer } = report;
  return [
    logsRow(logs),
    yesOrNoRow('Old state', oldState),
    yesOrNoRow('Old transactions', oldTransactions),
    simulationRow(report),
    tracesRow(traces),
    ['Transfers API', transfersApi || null, transfersApi ? 'yes' : 'no'],
    explorerRow(explorer),
  ];
}

export function doctorText(report: DoctorReport, style: Style): string {
  const { paint } = style;
  const { endpoint, chainId, block, consequences, advice } = report;
  const rows = rowsOf(report).map(([name, isGood, text]) => {
    const colour = isGood ? paint.green : paint.yellow;
    const painted = isGood === null ? text : colour(text);
    return `  ${name.padEnd(18)}${paragraph(painted, 20, style).trimStart()}`;
  });
  const adviceLines = advice.map((line, index) => `${index === 0 ? 'Next' : 'Also'}: ${line}`);
  if (adviceLines.length === 0) adviceLines.push('There is nothing to add.');
  return [
    `${paint.bold(endpoint)}  chain ${chainId} · block ${groupDigits(block)}`,
    '',
    ...rows,
    '',
    ...consequences.map((line) => paragraph(line, 2, style)),
    '',
    ...adviceLines.map((line) => paragraph(line, 2, style)),
  ].join('\n');
}

export function doctorNetworksText({ networks }: DoctorNetworksReport, style: Style): string {
  const sections = networks.map(({ name, report, error }) => {
    const body = report ? doctorText(report, style) : errorText(error, style);
    return `${style.paint.bold(`Network ${name}`)}\n${body}`;
  });
  const failed = networks.filter(({ error }) => error).map(({ name }) => name);
  if (failed.length > 0) {
    sections.push(style.paint.yellow.bold(`Not tested: ${listWords(failed)}.`));
  }
  return sections.join('\n\n');
}
