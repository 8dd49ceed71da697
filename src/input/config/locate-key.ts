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

function pathSegment(key: PropertyKey): string {
  if (typeof key === 'number') return `[${key}]`;
  return isShowable(String(key)) ? `.${String(key)}` : '.…';
}

/** The start of an error: `config.yaml, line 7, networks.base.tokens[0]`. */
export function locate(source: ConfigSource, keys: KeyPath): string {
  let line: number | undefined;
  for (let depth = keys.length; depth > 0 && line === undefined; depth--) {
    line = source.lines.get(pathId(keys.slice(0, depth)));
  }
  const dotted = keys.map(pathSegment).join('').replace(/^\./, '');
  const place = line ? `${source.path}, line ${line}` : source.path;
  return dotted ? `${place}, ${dotted}` : place;
}
