import { InputError } from '../model/errors';

const MAX_JSON_DEPTH = 200;

function refuseDeepNesting(text: string, file: string): void {
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at += 1) {
    const character = text[at];
    if (inString) {
      if (character === '\\') at += 1;
      inString = character !== '"';
    } else if (character === '"') inString = true;
    else if (character === '}' || character === ']') depth -= 1;
    else if ((character === '{' || character === '[') && ++depth > MAX_JSON_DEPTH) {
      throw new InputError(`${file} is nested too deeply`, {
        why: `The limit is ${MAX_JSON_DEPTH} levels.`,
        next: 'Check that this is the right file.',
      });
    }
  }
}

/** Parses JSON as editors leave it, comments and trailing commas included. An error gives the line, never the content. */
export function parseJson(text: string, file: string): unknown {
  refuseDeepNesting(text, file);
  try {
    return JSON.parse(text);
  } catch {
    const { parse, printParseErrorCode }: typeof import('jsonc-parser') = require('jsonc-parser');
    const errors: import('jsonc-parser').ParseError[] = [];
    const value = parse(text.replaceAll('\u00a0', ' '), errors, { allowTrailingComma: true });
    const [first] = errors;
    if (!first) return value;
    const cause = printParseErrorCode(first.error).replace(/\B[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
    throw new InputError(`${file}, line ${text.slice(0, first.offset).split('\n').length}: this is not valid JSON`, {
      why: text.startsWith('```', first.offset) ? 'A Markdown fence (```) was copied with it.' : `${cause}.`,
      next: 'Mend it there, or export the file again.',
    });
  }
}

/** Whether a bracket is the first thing after any comments. */
export const isJson = (text: string): boolean =>
  /^(\s|```json|\/\/.*\n|\/\*([^*]|\*(?!\/))*\*\/)*[[{]/.test(text.slice(0, 10_000));

/** A property in any letter case. */
export function field(value: unknown, name: string): unknown {
  if (typeof value !== 'object' || value === null) return undefined;
  const key = Object.hasOwn(value, name)
    ? name
    : Object.keys(value).find((own) => own.trim().toLowerCase() === name.toLowerCase());
  return key === undefined ? undefined : (value as Record<string, unknown>)[key];
}
