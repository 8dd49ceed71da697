import { resolve } from 'node:path';

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function timed(run) {
  const start = performance.now();
  const result = await run();
  return { ms: performance.now() - start, result };
}

/** Runs two things in turn, and gives each one's median time and the median of their ratios. */
export async function beside(ours, theirs, rounds) {
  const pairs = [];
  for (let round = 0; round < rounds; round += 1)
    pairs.push([(await timed(theirs)).ms, (await timed(ours)).ms]);
  const [peer, own] = [0, 1].map((side) => Math.round(median(pairs.map((pair) => pair[side]))));
  return { own, peer, ratio: median(pairs.map(([a, b]) => b / a)) };
}

export function figure(what, measured, value, most) {
  process.stdout.write(
    `\n${what}: ${measured}${most === undefined ? '' : ` (at most ${most}: ${value <= most ? 'met' : 'MISSED'})`}\n`,
  );
}

/** The environment in which a run ends by printing its peak memory. */
export const MEASURING_MEMORY = { NODE_OPTIONS: `--require "${resolve('bench/peak-memory.cjs')}"` };

export const megabytesOf = ({ stderr }) => Math.round(/peak (\d+)/.exec(stderr)[1] / 1000);
