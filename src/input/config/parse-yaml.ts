import {
  Composer,
  type CST,
  type ErrorCode,
  isMap,
  isNode,
  isSeq,
  Lexer,
  LineCounter,
  Parser,
} from 'yaml';
import { refusal } from '../typed-text';
import { CONFIG_LIMITS, overLimit } from './limits';
import { type ConfigSource, type KeyPath, locate, pathId } from './locate-key';

// The parser's own messages can quote the file, and so a URL with its key.
const CAUSES: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: 'The line is indented with a tab, whose depth is ambiguous.',
  BAD_INDENT: 'The indentation is uneven, or a bracket is not closed.',
  MISSING_CHAR: 'A quote, comma, colon or bracket is missing.',
  BAD_DQ_ESCAPE: 'A backslash within double quotes must be doubled.',
  BLOCK_AS_IMPLICIT_KEY: 'The indentation is uneven, or a value with ": " in it needs quotes.',
  MULTILINE_IMPLICIT_KEY: 'A line has no "key: value" form.',
};

/**
 * Each value may take a key, a colon and itself. Tokens are limited because the parser keeps an
 * error, with its stack, for every one that is out of place.
 */
const MAX_TOKENS = 3 * CONFIG_LIMITS.values;
/** Spaces, comments, and the lexer's own markers. */
const LAYOUT_LEXEME = /^[\s#\p{Cc}]/u;
const JSON_ENDING = /\.jsonc?$/i;
/** `{"`, or a JavaScript comment before or after the first brace. */
const JSON_START = /^\s*(\{\s*["/]|\/[/*])/;
/** Spaces, plain or no-break, that indent a line or follow a colon or a comma. */
const LAYOUT_SPACES = /(?<=^|[:,])[ \u00a0]+/gm;
const MARKDOWN_FENCE = /^```/m;
/**
 * A string in either kind of quotes, a line comment, or a block comment. Strings are matched so
 * that a // within one is passed over. The // of an unquoted `https://` is no comment either.
 */
const STRING_OR_COMMENT =
  /"(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?|(?<![^\s,[\]{}"\d])\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/g;
/** A line comment, or a block comment that is closed. */
const WHOLE_COMMENT = /^\/\/|^\/\*[\s\S]*\*\/$/;

/** The text as the parser is to see it, with every character in its place. */
export function asYaml(content: string, path: string): { yaml: string; isJson: boolean } {
  const isJson = JSON_ENDING.test(path) || JSON_START.test(content);
  // Text copied from a web page has no-break spaces, which YAML does not count as spaces.
  const spaced = content.replace(LAYOUT_SPACES, (spaces) => ' '.repeat(spaces.length));
  return { yaml: isJson ? withoutComments(spaced) : spaced, isJson };
}

/** JSON is valid YAML, and is parsed as such, to get line numbers and to find repeated keys. */
export function parseYamlOrJson(content: string, path: string): ConfigSource {
  const { yaml: text, isJson } = asYaml(content, path);
  const counter = new LineCounter();
  const lineAt = (offset: number): number => counter.linePos(offset).line;
  const invalid = (offset: number | undefined, why: string): Error => {
    const where = offset === undefined ? path : `${path}, line ${lineAt(offset)}`;
    return refusal(where, isJson ? 'not valid JSON' : 'not valid YAML', {
      why,
      next: `Mend the file. Within [ ] or { }, a URL with \${NAME} needs quotes.`,
    });
  };

  // The failsafe schema has no numbers, so an unquoted 0x… stays text.
  const composer = new Composer({
    schema: 'failsafe',
    customTags: ['null', 'bool'],
    merge: true,
    stringKeys: true,
    // The parser's check is quadratic; `indexLines` makes its own.
    uniqueKeys: false,
    logLevel: 'error',
  });
  const tokens = tokensWithinLimits(text, counter, path);
  const [document, second] = composer.compose(tokens, true, text.length);
  const problem = document?.errors[0] ?? document?.warnings[0];
  if (problem) {
    const fence = text.search(MARKDOWN_FENCE);
    if (fence >= 0) throw invalid(fence, 'A Markdown fence (```) was copied with the config.');
    throw invalid(problem.pos[0], CAUSES[problem.code] ?? 'Something here is out of place.');
  }
  // A closing `---` starts a second document too, but an empty one.
  if (second?.contents?.range && second.contents.range[1] > second.contents.range[0]) {
    throw invalid(second.range[0], 'A second document starts here.');
  }

  const source: ConfigSource = { path, data: undefined, lines: new Map() };
  indexLines(document?.contents, [], source, lineAt);
  try {
    source.data = document?.toJS({ maxAliasCount: CONFIG_LIMITS.aliases });
  } catch (error) {
    if (error instanceof RangeError) throw overLimit(path, 'depth');
    if (String(error).includes('Excessive alias count')) throw overLimit(path, 'aliases');
    throw invalid(
      undefined,
      'An alias has no anchor before it, or a merge (<<) is not of a mapping.',
    );
  }
  return source;
}

/** Blanks comments out, leaving every line where it is. */
function withoutComments(json: string): string {
  return json.replace(STRING_OR_COMMENT, (match) =>
    WHOLE_COMMENT.test(match) ? match.replace(/[^\n]/g, ' ') : match,
  );
}

/** Checks limits while parsing, so that a hostile file is refused before it costs time or stack. */
function* tokensWithinLimits(
  text: string,
  counter: LineCounter,
  path: string,
): Generator<CST.Token> {
  const parser = new Parser(counter.addNewLine);
  counter.addNewLine(0);
  let aliases = 0;
  let items = 0;
  let tokens = 0;
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    // The stack also holds the document and the current scalar.
    if (parser.stack.length > CONFIG_LIMITS.depth + 2) throw overLimit(path, 'depth');
    if (lexeme === ',' || lexeme === '-') items += 1;
    if (!LAYOUT_LEXEME.test(lexeme)) tokens += 1;
    if (lexeme.startsWith('*')) aliases += 1;
    if (items > CONFIG_LIMITS.values || tokens > MAX_TOKENS) throw overLimit(path, 'values');
    if (aliases > CONFIG_LIMITS.aliases) throw overLimit(path, 'aliases');
  }
  yield* parser.end();
}

/** Fills `source.lines` for all that is under `node`, and refuses a key that is given twice. */
function indexLines(
  node: unknown,
  keys: KeyPath,
  source: ConfigSource,
  lineAt: (offset: number) => number,
): void {
  const enter = (key: PropertyKey, start: unknown, value: unknown): KeyPath => {
    const path = [...keys, key];
    if (isNode(start) && start.range) source.lines.set(pathId(path), lineAt(start.range[0]));
    indexLines(value, path, source, lineAt);
    return path;
  };
  if (isSeq(node)) {
    for (const [index, item] of node.items.entries()) enter(index, item, item);
  }
  if (!isMap(node)) return;
  const usedKeys = new Set<string>();
  for (const { key, value } of node.items) {
    const name = String(key);
    const path = enter(name, key, value);
    if (usedKeys.has(name)) {
      throw refusal(locate(source, path), 'the key is given twice', { next: 'Keep one.' });
    }
    usedKeys.add(name);
  }
}
