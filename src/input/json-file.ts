import { InputError } from '../model/errors';
import { limitPassedBy } from './json-size';
import { heapAllowance, lineAt, replaceInSlices, tooLargeForMemory } from './memory';

const MAX_JSON_DEPTH = 200;
/** `[` or `{`, after any spaces, comments and Markdown fence. */
const JSON_START = /^(\s|```json|\/\/.*\n|\/\*([^*]|\*(?!\/))*\*\/)*[[{]/;

function requireWithinLimits(text: string, file: string, heap = heapAllowance()): void {
  const exceeded = limitPassedBy(text, { depth: MAX_JSON_DEPTH, heap });
  if (exceeded === 'heap') throw tooLargeForMemory(file);
  if (exceeded === undefined) return;
  throw new InputError(`${file} is nested too deeply`, {
    why: `The limit is ${MAX_JSON_DEPTH} levels.`,
    next: 'Check that this is the right file.',
  });
}

function parseWithComments(text: string, file: string): unknown {
  const {
    parse,
    printParseErrorCode,
    visit,
  }: typeof import('jsonc-parser') = require('jsonc-parser');
  // Replacing the no-break spaces takes another copy of the text.
  requireWithinLimits(text, file, heapAllowance() - 2 * text.length);
  const options = { allowTrailingComma: true };
  const spaced = replaceInSlices(text, /\u00a0/, ' ');
  const onError = (code: number, offset: number): never => {
    // "CommaExpected" becomes "Comma expected".
    const cause = printParseErrorCode(code).replace(
      /\B[A-Z]/g,
      (letter) => ` ${letter.toLowerCase()}`,
    );
    throw new InputError(`${file}, line ${lineAt(text, offset)}: this is not valid JSON`, {
      why: text.startsWith('```', offset)
        ? 'A Markdown fence (```) was copied with it.'
        : `${cause}.`,
      next: 'Mend it there, or export the file again.',
    });
  };
  // `parse` alone would go on, and keep every error.
  visit(spaced, { onError }, options);
  return parse(spaced, [], options);
}

/**
 * Parses JSON as editors leave it, comments and trailing commas included. An error gives the line,
 * never the content.
 */
export function parseJson(text: string, file: string): unknown {
  requireWithinLimits(text, file);
  try {
    return JSON.parse(text);
  } catch {
    return parseWithComments(text, file);
  }
}

export const isJson = (text: string): boolean => JSON_START.test(text.slice(0, 10_000));

/** A property in any letter case. */
export function propertyOf(value: unknown, name: string): unknown {
  if (typeof value !== 'object' || value === null) return undefined;
  const key = Object.hasOwn(value, name)
    ? name
    : Object.keys(value).find((written) => written.trim().toLowerCase() === name.toLowerCase());
  return key === undefined ? undefined : (value as Record<string, unknown>)[key];
}
