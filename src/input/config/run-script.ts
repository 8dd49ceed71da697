import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { compileFunction } from 'node:vm';
import { defaultLoaders } from 'cosmiconfig';
import { refusal } from '../typed-text';
import type { ConfigSource } from './locate-key';
import { isMapping } from './schema';

/** Runs a JavaScript config, and takes what it exports. */
export async function runScript(text: string, path: string): Promise<ConfigSource> {
  let data: unknown;
  try {
    // Only cosmiconfig's loader is used: its explorer obeys $import, and runs any .config/config.js
    // that it finds.
    data = await (isUtf16(path) ? runDecoded(text, path) : defaultLoaders['.js'](path, text));
  } catch (error) {
    // The error's own message can quote the source, and so a URL with its key.
    const line = lineThatThrew(error, path);
    throw refusal(line ? `${path}, line ${line}` : path, 'the config failed to run', {
      why: `It threw ${error instanceof Error ? error.name : 'a value'}.`,
      next: `See the details with: node ${path}`,
    });
  }
  if (!isMapping(data)) {
    throw refusal(path, 'the config exports no object', {
      next: 'Use "export default {…}" or "module.exports = {…}".',
    });
  }
  return { path, data, lines: new Map() };
}

/** From a frame of the stack, such as `/app/stuck-funds.config.js:12:5`. */
function lineThatThrew(error: unknown, path: string): string | undefined {
  if (!(error instanceof Error)) return undefined;
  const afterPath = error.stack?.split(`${path}:`)[1];
  return afterPath?.match(/^\d+/)?.[0];
}

function isUtf16(path: string): boolean {
  return readFileSync(path).includes(0);
}

/** Node reads modules as UTF-8 only. */
async function runDecoded(text: string, path: string): Promise<unknown> {
  let run: ReturnType<typeof compileFunction>;
  try {
    run = compileFunction(text, ['module', 'exports', 'require', '__filename', '__dirname'], {
      filename: path,
    });
  } catch {
    // What does not compile as CommonJS may be an ES module.
    return (await import(`data:text/javascript,${encodeURIComponent(text)}`)).default;
  }
  const script = { exports: {} };
  run(script, script.exports, createRequire(path), path, dirname(path));
  return script.exports;
}
