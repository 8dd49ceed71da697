// Node ends the process when its heap is full, so a file that would fill it is refused before it is
// read in.
import { InputError } from '../model/errors';

/** The rest is for what is made of the file. */
const SHARE_FOR_A_FILE = 0.6;
const SLICE_LENGTH = 1 << 20;
const MEGABYTE = 1024 * 1024;

/** The bytes of heap that reading one file may take. */
export function heapAllowance(): number {
  const { getHeapStatistics }: typeof import('node:v8') = require('node:v8');
  return getHeapStatistics().heap_size_limit * SHARE_FOR_A_FILE;
}

export function tooLargeForMemory(where: string): InputError {
  const heap = Math.round(heapAllowance() / SHARE_FOR_A_FILE / MEGABYTE);
  return new InputError(`${where} would not fit in memory`, {
    why: `Node has a heap of ${heap} MB here.`,
    next: `Check that this is the right file. If it is, set NODE_OPTIONS=--max-old-space-size=${4 * heap}.`,
  });
}

/**
 * Replaces every match, a slice at a time, since `replace` keeps tens of bytes for each match until
 * it ends. `pattern` may match one character or CR LF: anything longer could be cut in two.
 */
export function replaceInSlices(text: string, pattern: RegExp, replacement: string): string {
  if (text.search(pattern) === -1) return text;
  const slices: string[] = [];
  for (let start = 0; start < text.length; ) {
    const cut = start + SLICE_LENGTH;
    const end = text[cut] === '\n' ? cut + 1 : cut;
    slices.push(text.slice(start, end).split(pattern).join(replacement));
    start = end;
  }
  return slices.join('');
}

/** The line that an offset is in, counted from 1. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (
    let end = text.indexOf('\n');
    end !== -1 && end < offset;
    end = text.indexOf('\n', end + 1)
  ) {
    line += 1;
  }
  return line;
}
