import type { Observer } from '../model/observer';
import { describeSeconds, groupDigits } from '../model/utils/text';

/** Returns a function to call with each block reached, which reports the share done and the time left. */
export function blockProgress(observer: Observer, what: string, to: number): (start: number, end: number) => void {
  const began = Date.now();
  let first: number | undefined;
  return (start, end) => {
    first ??= start;
    const done = (end - first + 1) / (to - first + 1);
    const left = (((Date.now() - began) / 1000) * (1 - done)) / done;
    const estimate = left >= 2 ? `, about ${describeSeconds(left)} left` : '';
    observer.progress(
      `${what}: block ${groupDigits(end)} of ${groupDigits(to)} (${Math.floor(done * 100)}%${estimate})`,
    );
  };
}
