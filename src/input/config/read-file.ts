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

export async function readConfigFile(path: string): Promise<Config> {
  if (/\.[cm]?ts$/i.test(path)) {
    throw refusal(path, 'a TypeScript config is not supported', {
      next: 'Use YAML, JSON or JavaScript.',
    });
  }
  const text = readTextFile(path, 'config file', CONFIG_LIMITS.bytes);
  return /\.[cm]?js$/i.test(path) ? configOf(await runScript(text, path)) : parseConfig(text, path);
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
  const [first, ...others] = result.error.issues.flatMap(narrow);
  const listed = others
    .slice(0, MAX_PROBLEMS_SHOWN - 1)
    .map((issue) =>
      `Also ${locate(source, issue.path)}: ${issue.message}. ${adviceOf(issue) ?? ''}`.trim(),
    );
  if (others.length > listed.length)
    listed.push(`There are ${others.length - listed.length} more.`);
  const advice = first && adviceOf(first);
  throw refusal(locate(source, first?.path ?? []), first?.message ?? 'not a valid config', {
    why: listed.length > 0 ? [advice, ...listed].filter(Boolean).join('\n') : undefined,
    next:
      (listed.length === 0 && advice) || 'Mend the file: docs/configuration.md gives the format.',
  });
}

/** Of a key's alternative forms, reports on the one that the user was writing. */
function narrow(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const meant = issue.errors.find(
    (form) => !form.some(({ code, path }) => code === 'invalid_type' && path.length === 0),
  );
  return (
    meant?.flatMap((inner) => narrow({ ...inner, path: [...issue.path, ...inner.path] })) ?? [issue]
  );
}

function adviceOf(issue: z.core.$ZodIssue): string | undefined {
  return issue.code === 'custom' ? issue.params?.next : undefined;
}
