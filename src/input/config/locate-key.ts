import { isShowable } from '../typed-text';
import { foldKey } from './schema';

export type KeyPath = readonly PropertyKey[];

/** A config file, parsed but not checked. */
export interface ConfigSource {
  path: string;
  data: unknown;
  /** The line of each key and list item, by `pathId`. Empty for JavaScript. */
  lines: Map<string, number>;
}

export function pathId(keys: KeyPath): string {
  return keys.map((key) => foldKey(String(key))).join('\n');
}

/** The file, line and key path, for the start of an error. */
export function locate(source: ConfigSource, keys: KeyPath): string {
  let line: number | undefined;
  for (let depth = keys.length; depth > 0 && line === undefined; depth--) {
    line = source.lines.get(pathId(keys.slice(0, depth)));
  }
  const dotted = keys
    .map((key) =>
      typeof key === 'number' ? `[${key}]` : `.${isShowable(String(key)) ? String(key) : '…'}`,
    )
    .join('')
    .replace(/^\./, '');
  return [source.path, line && `line ${line}`, dotted].filter(Boolean).join(', ');
}
