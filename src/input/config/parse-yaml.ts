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
 * A key, a colon and a value each. The parser keeps an error, with its stack, for every token that
 * is out of place.
 */
const MAX_TOKENS = 3 * CONFIG_LIMITS.values;
/** Spaces, comments, and the lexer's own markers. */
const IS_LAYOUT = /^[\s#\p{Cc}]/u;

/** The text as the parser is to see it, with every character in its place. */
export function asYaml(content: string, path: string): { yaml: string; isJson: boolean } {
  const isJson = /\.jsonc?$/i.test(path) || /^\s*(\{\s*["/]|\/[/*])/.test(content);
  // Text copied from a web page has no-break spaces, which YAML does not count as spaces.
  const spaced = content.replace(/(?<=^|[:,])[ \u00a0]+/gm, (spaces) => ' '.repeat(spaces.length));
  return { yaml: isJson ? withoutComments(spaced) : spaced, isJson };
}

/**
 * Parses YAML, or JSON as the part of YAML that it is, which gives line numbers and finds repeated
 * keys.
 */
export function parseYamlOrJson(content: string, path: string): ConfigSource {
  const { yaml: text, isJson } = asYaml(content, path);
  const counter = new LineCounter();
  const lineAt = (offset: number): number => counter.linePos(offset).line;
  const invalid = (offset: number | undefined, why: string): Error =>
    refusal(
      offset === undefined ? path : `${path}, line ${lineAt(offset)}`,
      `not valid ${isJson ? 'JSON' : 'YAML'}`,
      {
        why,
        next: `Mend the file. Within [ ] or { }, a URL with \${NAME} needs quotes.`,
      },
    );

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
  const [document, second] = composer.compose(
    tokensWithinLimits(text, counter, path),
    true,
    text.length,
  );
  const problem = document?.errors[0] ?? document?.warnings[0];
  const fence = problem ? text.search(/^```/m) : -1;
  if (fence >= 0) throw invalid(fence, 'A Markdown fence (```) was copied with the config.');
  if (problem)
    throw invalid(problem.pos[0], CAUSES[problem.code] ?? 'Something here is out of place.');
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
  return json.replace(
    /"(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?|(?<![^\s,[\]{}"\d])\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/g,
    (match) => (/^\/\/|^\/\*[\s\S]*\*\/$/.test(match) ? match.replace(/[^\n]/g, ' ') : match),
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
    if ((lexeme === ',' || lexeme === '-') && ++items > CONFIG_LIMITS.values)
      throw overLimit(path, 'values');
    if (!IS_LAYOUT.test(lexeme) && ++tokens > MAX_TOKENS) throw overLimit(path, 'values');
    if (lexeme.startsWith('*') && ++aliases > CONFIG_LIMITS.aliases)
      throw overLimit(path, 'aliases');
  }
  yield* parser.end();
}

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
  if (isSeq(node)) for (const [index, item] of node.items.entries()) enter(index, item, item);
  if (!isMap(node)) return;
  const usedKeys = new Set<string>();
  for (const { key, value } of node.items) {
    const name = String(key);
    const path = enter(name, key, value);
    if (usedKeys.has(name))
      throw refusal(locate(source, path), 'the key is given twice', { next: 'Keep one.' });
    usedKeys.add(name);
  }
}
