import type { Observer } from '../model/observer';
import { describeSeconds, groupDigits } from '../model/utils/text';

/**
 * Returns a function to call with each block reached, which reports the share done and the time
 * left.
 */
export function blockProgress(
  observer: Observer,
  what: string,
  to: number,
): (start: number, end: number) => void {
  const began = Date.now();
  let firstBlock: number | undefined;
  return (start, end) => {
    firstBlock ??= start;
    const shareDone = (end - firstBlock + 1) / (to - firstBlock + 1);
    const secondsSoFar = (Date.now() - began) / 1000;
    const secondsLeft = (secondsSoFar * (1 - shareDone)) / shareDone;
    const estimate = secondsLeft >= 2 ? `, about ${describeSeconds(secondsLeft)} left` : '';
    const percent = Math.floor(shareDone * 100);
    observer.progress(
      `${what}: block ${groupDigits(end)} of ${groupDigits(to)} (${percent}%${estimate})`,
    );
  };
}
