import { visit } from 'jsonc-parser';
import { quoted, refusal } from '../typed-text';

interface Container {
  /** The key whose value is being read. */
  key: string;
  /** Absent where a repeated key does no harm. */
  usedKeys?: Set<string> | undefined;
  isList: boolean;
}

/**
 * The line of each item of a JSON list: the one under `listKey`, or else the document itself, whose
 * keys count as items. A repeated key in the document or in an item is refused, since parsing keeps
 * only its last value.
 */
export function itemLines(text: string, file: string, listKey?: string): number[] {
  const lines: number[] = [];
  const open: Container[] = [];
  const noteValue = (line: number): void => {
    const isItem =
      listKey === undefined ? open.length === 1 : open.length === 2 && open[0]?.key === listKey;
    if (isItem) lines.push(line + 1);
  };
  const begin = (isList: boolean, line: number): void => {
    noteValue(line);
    const parent = open.at(-1);
    const isDocumentOrItem = !parent || parent.isList;
    open.push({ key: '', isList, usedKeys: isDocumentOrItem ? new Set() : undefined });
  };
  visit(text, {
    onObjectBegin: (_offset, _length, line) => begin(false, line),
    onArrayBegin: (_offset, _length, line) => begin(true, line),
    onObjectEnd: () => void open.pop(),
    onArrayEnd: () => void open.pop(),
    onLiteralValue: (_value, _offset, _length, line) => noteValue(line),
    onObjectProperty(key, _offset, _length, line): void {
      const container = open.at(-1) as Container;
      container.key = key.trim().toLowerCase();
      if (container.usedKeys?.has(container.key)) {
        throw refusal(`${file}, line ${line + 1}`, `${quoted(key)} is given twice`, {
          next: 'Keep one.',
        });
      }
      container.usedKeys?.add(container.key);
    },
  });
  return lines;
}
