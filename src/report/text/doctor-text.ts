import type { Abilities, DoctorNetworksReport, DoctorReport } from '../../model/reports/doctor-report';
import { groupDigits } from '../../model/utils/text';
import { listWords } from '../phrases';
import { errorText } from './error-text';
import { paragraph, type Style } from './terminal-style';

type Row = [name: string, isGood: boolean | null, text: string];

function logsRow({ range, needsAddress, keepsOld }: Abilities['logs']): Row {
  if (range === 0) return ['Logs', false, 'not served'];
  const parts = [
    range !== null ? `${groupDigits(range)} blocks at a time` : keepsOld && 'any range',
    needsAddress && 'only by token',
    !keepsOld && 'only recent ones',
  ];
  return ['Logs', range === null && keepsOld && !needsAddress, parts.filter(Boolean).join(', ')];
}

function rowsOf(report: Abilities): Row[] {
  const { logs, oldState, oldTransactions, stateOverrides, blockOverrides, traces, transfersApi, explorer } = report;
  const yesOrNo = (name: string, has: boolean | null): Row => [
    name,
    has,
    has === null ? 'none to try' : has ? 'yes' : 'no',
  ];
  const overrides = stateOverrides ? (blockOverrides ? 'state and time' : 'state only') : 'no';
  const tracing = traces.byAccount ? 'yes' : traces.byTransaction ? 'of single transactions only' : 'no';
  return [
    logsRow(logs),
    yesOrNo('Old state', oldState),
    yesOrNo('Old transactions', oldTransactions),
    ['Simulation', stateOverrides && blockOverrides, overrides],
    ['Traces', traces.byAccount || null, tracing],
    ['Transfers API', transfersApi || null, transfersApi ? 'yes' : 'no'],
    explorer
      ? [
          'Explorer',
          !explorer.problem,
          `${explorer.host} ${explorer.problem ? `said: ${explorer.problem}` : 'answers'}`,
        ]
      : ['Explorer', null, 'none is set'],
  ];
}

export function doctorText(report: DoctorReport, style: Style): string {
  const { paint } = style;
  const { endpoint, chainId, block, consequences, advice } = report;
  const rows = rowsOf(report).map(([name, isGood, text]) => {
    const painted = isGood === null ? text : isGood ? paint.green(text) : paint.yellow(text);
    return `  ${name.padEnd(18)}${paragraph(painted, 20, style).trimStart()}`;
  });
  return [
    `${paint.bold(endpoint)}  chain ${chainId} · block ${groupDigits(block)}`,
    '',
    ...rows,
    '',
    ...consequences.map((line) => paragraph(line, 2, style)),
    '',
    ...(advice.length > 0
      ? advice.map((line, at) => `${at === 0 ? 'Next' : 'Also'}: ${line}`)
      : ['There is nothing to add.']
    ).map((line) => paragraph(line, 2, style)),
  ].join('\n');
}

export function doctorNetworksText({ networks }: DoctorNetworksReport, style: Style): string {
  const sections = networks.map(({ name, report, error }) => {
    const body = report ? doctorText(report, style) : errorText(error, style);
    return `${style.paint.bold(`Network ${name}`)}\n${body}`;
  });
  const failed = networks.filter(({ error }) => error).map(({ name }) => name);
  if (failed.length > 0) sections.push(style.paint.yellow.bold(`Not tested: ${listWords(failed)}.`));
  return sections.join('\n\n');
}
