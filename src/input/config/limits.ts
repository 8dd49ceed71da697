import type { InputError } from '../../model/errors';
import { MIB } from '../text-file';
import { refusal } from '../typed-text';

export const CONFIG_LIMITS = { bytes: MIB, depth: 32, values: 100_000, aliases: 1000 } as const;

const WORDING = {
  depth: ['the config is nested too deeply', 'levels'],
  values: ['the config has too many values', 'values, with aliases expanded'],
  aliases: ['the config has too many aliases', 'aliases, counting those within other aliases'],
} as const;

export function overLimit(path: string, limit: keyof typeof WORDING): InputError {
  const [message, unit] = WORDING[limit];
  return refusal(path, message, {
    why: `The limit is ${CONFIG_LIMITS[limit]} ${unit}.`,
    next: 'Check that this is the right file, and that no part of it refers to itself.',
  });
}

/**
 * Counts a shared value each time it appears, so this also stops cycles and aliases that multiply.
 */
export function checkLimits(data: unknown, path: string): void {
  let values = 0;
  const walk = (value: unknown, depth: number): void => {
    if (++values > CONFIG_LIMITS.values) throw overLimit(path, 'values');
    if (typeof value !== 'object' || value === null) return;
    if (depth > CONFIG_LIMITS.depth) throw overLimit(path, 'depth');
    for (const child of Object.values(value)) walk(child, depth + 1);
  };
  walk(data, 1);
}
