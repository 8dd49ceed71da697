import { createHash } from 'node:crypto';

export const hashOf = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 24);

export const idOf = (...parts: unknown[]): string => hashOf(parts);
