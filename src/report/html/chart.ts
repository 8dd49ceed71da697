import { count } from '../../model/utils/text';
import { dateWords } from '../phrases';
import { html, type Markup } from './markup';

const BARS = 24;
// In pixels, from the top.
const HEIGHT = 130;
const TOP = 20;
const FLOOR = 108;

const DAY = 86_400;

/** A chart that spans 20 days or less gives the time of day too. */
function labelOf(seconds: number, span: number): string {
  if (span > 20 * DAY) return dateWords(seconds);
  const time = new Date(seconds * 1000).toJSON()?.slice(11, 16);
  return `${dateWords(seconds)} ${time}`;
}

const percent = (bars: number): string => `${((bars * 100) / BARS).toFixed(2)}%`;

/**
 * How many transfers arrived when. Widths are in percent, so that its text keeps its size on a
 * phone.
 */
export function arrivalChart(times: number[]): Markup {
  const first = times.reduce((a, b) => Math.min(a, b));
  const last = times.reduce((a, b) => Math.max(a, b));
  // A bar covers a minute at least.
  const span = Math.max(last - first, BARS * 60);
  const counts = Array<number>(BARS).fill(0);
  for (const time of times) {
    const bar = Math.min(BARS - 1, Math.floor(((time - first) / span) * BARS));
    counts[bar] = (counts[bar] ?? 0) + 1;
  }
  const most = Math.max(...counts);
  const bars = counts.map((transfers, bar) => {
    if (transfers === 0) return false;
    const height = Math.max(2, Math.round(((FLOOR - TOP) * transfers) / most));
    const title = `${count(transfers, 'transfer')} from ${labelOf(first + (span * bar) / BARS, span)}`;
    return html`<rect x="${percent(bar + 0.06)}" y="${FLOOR - height}" width="${percent(0.88)}" height="${height}" rx="2"><title>${title}</title></rect>`;
  });
  const levels = [TOP, FLOOR].map((y) => html`<line x1="0" x2="100%" y1="${y}" y2="${y}"/>`);
  const labels = [
    html`<text x="0" y="${TOP - 6}">${count(most, 'transfer')}</text>`,
    html`<text x="0" y="${HEIGHT - 4}">${labelOf(first, span)}</text>`,
    html`<text x="100%" y="${HEIGHT - 4}" text-anchor="end">${labelOf(first + span, span)}</text>`,
  ];
  return html`<svg height="${HEIGHT}" role="img" aria-label="${count(times.length, 'transfer')} by time of arrival">${levels}${bars}${labels}</svg>`;
}
