import type { z } from 'zod';
import { readTextFile } from '../text-file';
import { refusal } from '../typed-text';
import { CONFIG_LIMITS, checkLimits } from './limits';
import { type ConfigSource, locate } from './locate-key';
import { normaliseConfig } from './normalise';
import { parseYamlOrJson } from './parse-yaml';
import { runScript } from './run-script';
import { CONFIG_VERSION, configSchema, foldKey, isMapping, type WrittenConfig } from './schema';
import type { Config } from './types';

const MAX_PROBLEMS_SHOWN = 10;
const TYPESCRIPT_ENDING = /\.[cm]?ts$/i;
const JAVASCRIPT_ENDING = /\.[cm]?js$/i;
const MEND_THE_FILE = 'Mend the file: docs/configuration.md gives the format.';

export async function readConfigFile(path: string): Promise<Config> {
  if (TYPESCRIPT_ENDING.test(path)) {
    throw refusal(path, 'a TypeScript config is not supported', {
      next: 'Use YAML, JSON or JavaScript.',
    });
  }
  const text = readTextFile(path, 'config file', CONFIG_LIMITS.bytes);
  if (JAVASCRIPT_ENDING.test(path)) return configOf(await runScript(text, path));
  return parseConfig(text, path);
}

/** For YAML or JSON. */
export const parseConfig = (text: string, path: string): Config =>
  configOf(parseYamlOrJson(text, path));

function configOf(source: ConfigSource): Config {
  checkLimits(source.data, source.path);
  checkVersion(source);
  return normaliseConfig(checkShape(source), source);
}

/** Comes before the schema, which would only call a newer format's keys unknown. */
function checkVersion(source: ConfigSource): void {
  if (!isMapping(source.data)) return;
  const written = Object.entries(source.data).find(([key]) => foldKey(key) === 'version')?.[1];
  const version = Number(written ?? CONFIG_VERSION);
  if (version === CONFIG_VERSION) return;
  const where = locate(source, ['version']);
  if (version > CONFIG_VERSION) {
    throw refusal(where, 'the config is in a newer format', {
      why: `It is version ${version}, and this release reads version ${CONFIG_VERSION}.`,
      next: 'To use it, upgrade stuck-funds.',
    });
  }
  throw refusal(where, 'unknown version', { next: `Write ${CONFIG_VERSION}, or leave it out.` });
}

function checkShape(source: ConfigSource): WrittenConfig {
  const result = configSchema.safeParse(source.data ?? {});
  if (result.success) return result.data;
  const [first, ...laterIssues] = result.error.issues.flatMap(narrow);
  const where = locate(source, first?.path ?? []);
  const message = first?.message ?? 'not a valid config';
  const advice = first && adviceOf(first);
  if (laterIssues.length === 0) throw refusal(where, message, { next: advice || MEND_THE_FILE });

  const lines = advice ? [advice] : [];
  const shown = laterIssues.slice(0, MAX_PROBLEMS_SHOWN - 1);
  for (const issue of shown) {
    const problem = `Also ${locate(source, issue.path)}: ${issue.message}.`;
    lines.push(`${problem} ${adviceOf(issue) ?? ''}`.trim());
  }
  const hidden = laterIssues.length - shown.length;
  if (hidden > 0) lines.push(`There are ${hidden} more.`);
  throw refusal(where, message, { why: lines.join('\n'), next: MEND_THE_FILE });
}

/** Of a key's alternative forms, reports on the one that the user was writing. */
function narrow(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const meant = issue.errors.find(
    (form) => !form.some(({ code, path }) => code === 'invalid_type' && path.length === 0),
  );
  if (!meant) return [issue];
  return meant.flatMap((inner) => narrow({ ...inner, path: [...issue.path, ...inner.path] }));
}

function adviceOf(issue: z.core.$ZodIssue): string | undefined {
  return issue.code === 'custom' ? issue.params?.next : undefined;
}
