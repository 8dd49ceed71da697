import { count } from '../model/utils/text';
import { html, type Markup } from './html';

const BARS = 24;
const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [960, 200, 36, 12, 26];

function dateOf(seconds: number, span: number): string {
  const iso = new Date(seconds * 1000).toISOString();
  return span > 20 * 86_400 ? iso.slice(0, 10) : iso.slice(0, 16).replace('T', ' ');
}

/** How many transfers arrived when. Amounts of different tokens cannot be added, so transfers are counted. */
export function arrivalChart(times: number[]): Markup {
  const first = times.reduce((a, b) => Math.min(a, b));
  const span = Math.max(times.reduce((a, b) => Math.max(a, b)) - first, BARS * 60);
  const counts = Array<number>(BARS).fill(0);
  for (const time of times) {
    const bar = Math.min(BARS - 1, Math.floor(((time - first) / span) * BARS));
    counts[bar] = (counts[bar] ?? 0) + 1;
  }
  const [most, step, floor] = [Math.max(...counts), (WIDTH - LEFT) / BARS, HEIGHT - BOTTOM];
  const bars = counts.map((transfers, bar) => {
    const height = Math.max(2, ((floor - TOP) * transfers) / most);
    const title = `${count(transfers, 'transfer')} from ${dateOf(first + (span * bar) / BARS, span)}`;
    return (
      transfers > 0 &&
      html`<rect x="${LEFT + bar * step + 2}" y="${floor - height}" width="${step - 4}" height="${height}" rx="2"><title>${title}</title></rect>`
    );
  });
  const dates = (['start', 'middle', 'end'] as const).map(
    (anchor, at) =>
      html`<text x="${LEFT + (at * (WIDTH - LEFT)) / 2}" y="${HEIGHT - 6}" text-anchor="${anchor}">${dateOf(first + (span * at) / 2, span)}</text>`,
  );
  const levels = [
    [most, TOP],
    [0, floor],
  ].map(
    ([value, y]) =>
      html`<line x1="${LEFT}" x2="${WIDTH}" y1="${y}" y2="${y}"/><text x="${LEFT - 8}" y="${(y ?? 0) + 4}" text-anchor="end">${value}</text>`,
  );
  return html`<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${count(times.length, 'transfer')} by time of arrival">${levels}${bars}${dates}</svg>`;
}
