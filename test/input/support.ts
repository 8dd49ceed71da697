import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { InputError } from '../../src/model/errors';

export const USDC = '0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48';
export const VAULT = '0x5FbDB2315678afecb367f032d93F642f64180aa3';
export const ADMIN = '0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266';
export const SEEDED = { seed: 20, numRuns: 300 };

/** The message, cause and next step of the InputError that an action must throw. */
export async function refusalOf(action: () => unknown): Promise<string> {
  try {
    await action();
  } catch (error) {
    if (error instanceof InputError)
      return [error.message, error.why, error.next].filter(Boolean).join(' | ');
    throw error;
  }
  throw new Error('the input was accepted');
}

export function folderWith(files: Record<string, string | Uint8Array>): string {
  const folder = mkdtempSync(join(tmpdir(), 'stuck-funds-input-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const fileWith = (content: string | Uint8Array, name = 'list'): string =>
  join(folderWith({ [name]: content }), name);
