// Adds an entry to a mapping in YAML or JSON, by inserting text. All that was there stays as it was
// written.
import { isMap, isNode, isScalar, type Pair, parseDocument, type YAMLMap } from 'yaml';
import { asYaml } from './parse-yaml';
import { foldKey } from './schema';

/** An entry, in the two styles that a mapping may have. Its lines are not indented. */
export interface Entry {
  block: string[];
  /** As JSON, which YAML also takes between braces. */
  flow: string[];
}

/** The text as it was written, and with what is not YAML blanked out. Offsets fit both. */
interface Source {
  text: string;
  yaml: string;
}

const INDENT = '  ';
const LEADING_SPACE = /^[^\S\n]*/;
/** The indentation of an entry's own lines, at two spaces a level. */
const ENTRY_INDENT = /^(?: {2})+/;

const startOf = (node: unknown): number => (isNode(node) && node.range?.[0]) || 0;
const endOf = (node: unknown): number => (isNode(node) && node.range?.[1]) || 0;
const splice = (text: string, at: number, added: string): string =>
  text.slice(0, at) + added + text.slice(at);
const indented = (lines: string[], indent: string): string[] =>
  lines.map((line) => line && indent + line);

function indentAt(text: string, offset: number): string {
  const lineStart = text.slice(0, offset).lastIndexOf('\n') + 1;
  return LEADING_SPACE.exec(text.slice(lineStart))?.[0] ?? '';
}

/**
 * Inserts after the line that ends at or runs through `offset`, and after the comments below that
 * line that are indented further than `indent`.
 */
function insertLines(text: string, offset: number, lines: string[], indent: string): string {
  const ended = text === '' || text.endsWith('\n') ? text : `${text}\n`;
  const nextLine = ended.indexOf('\n', Math.max(0, offset - 1)) + 1;
  const blankLines = '(?: *\\n)*';
  const innerComment = ` {${indent.length + 1},}#.*\\n`;
  const innerComments = new RegExp(`^(?:${blankLines}${innerComment})*`);
  const skipped = innerComments.exec(ended.slice(nextLine))?.[0] ?? '';
  return splice(ended, nextLine + skipped.length, `${indented(lines, indent).join('\n')}\n`);
}

const endOfPair = ({ key, value }: Pair): number => Math.max(endOf(key), endOf(value));

function insertBetweenBraces({ text, yaml }: Source, map: YAMLMap, lines: string[]): string {
  const last = map.items.at(-1);
  const outer = indentAt(text, startOf(map));
  const lastIndent = last ? indentAt(text, startOf(last.key)) : outer;
  const indent = lastIndent.length > outer.length ? lastIndent : outer + INDENT;
  const step = indent.slice(outer.length);
  const restyled = lines.map((line) =>
    line.replace(ENTRY_INDENT, (spaces) => step.repeat(spaces.length / 2)),
  );
  const beforeBrace = text.slice(0, endOf(map) - 1).trimEnd().length;
  const withEntry = splice(text, beforeBrace, `\n${indented(restyled, indent).join('\n')}`);
  if (!last) return withEntry;
  const hasTrailingComma = yaml.slice(endOfPair(last)).trimStart().startsWith(',');
  return hasTrailingComma ? withEntry : splice(withEntry, endOfPair(last), ',');
}

function append(source: Source, map: YAMLMap, { block, flow }: Entry): string {
  const last = map.items.at(-1);
  if (map.flow || !last) return insertBetweenBraces(source, map, flow);
  return insertLines(source.text, endOfPair(last), block, indentAt(source.text, startOf(last.key)));
}

function rootOf(text: string, path: string): { source: Source; root: YAMLMap | undefined } {
  const { yaml } = asYaml(text, path);
  const { contents } = parseDocument(yaml, {
    schema: 'failsafe',
    logLevel: 'silent',
    uniqueKeys: false,
  });
  return { source: { text, yaml }, root: isMap(contents) ? contents : undefined };
}

const pairOf = (root: YAMLMap | undefined, key: string): Pair | undefined =>
  root?.items.find(
    (pair) => isScalar(pair.key) && foldKey(String(pair.key.value)) === foldKey(key),
  );

/** Adds an entry at the top level, before the key `before`, which has to be there. */
export function insertBefore(
  text: string,
  path: string,
  before: string,
  { block, flow }: Entry,
): string {
  const { root } = rootOf(text, path);
  const at = startOf(pairOf(root, before)?.key);
  const indent = indentAt(text, at);
  if (root?.flow) return splice(text, at, `${flow.join(' ')},\n${indent}`);
  const lineStart = at - indent.length;
  const linesAbove = text.slice(0, lineStart).split('\n').slice(0, -1);
  // Comments just above a key are about that key, so the entry goes above them. But comments that
  // open the file stay first, since an editor looks for its schema there.
  const lastNonComment = linesAbove.findLastIndex((line) => !line.trimStart().startsWith('#'));
  const linesBefore = linesAbove.slice(0, lastNonComment + 1);
  const offset = linesBefore.length > 0 ? linesBefore.join('\n').length + 1 : lineStart;
  return splice(text, offset, `${indented(block, indent).join('\n')}\n`);
}

/**
 * Adds an entry to the mapping under a top-level key, which is made if it is missing. The caller
 * has to check the result.
 */
export function insertUnder(text: string, path: string, key: string, entry: Entry): string {
  const { source, root } = rootOf(text, path);
  const pair = pairOf(root, key);
  if (isMap(pair?.value)) return append(source, pair.value, entry);
  if (pair) {
    const indent = indentAt(text, startOf(pair.key)) + INDENT;
    return insertLines(text, endOfPair(pair), entry.block, indent);
  }
  const section = {
    block: [`${key}:`, ...indented(entry.block, INDENT)],
    flow: [`"${key}": {`, ...indented(entry.flow, INDENT), '}'],
  };
  return root ? append(source, root, section) : insertLines(text, text.length, section.block, '');
}
