import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';
import { expect } from 'vitest';

/** A module, bundled as the product is. `plugins` may change its sources. */
export async function bundled(entry, plugins = []) {
  const options = {
    bundle: true,
    write: false,
    format: 'cjs',
    platform: 'node',
    packages: 'external',
  };
  const { outputFiles } = await build({ ...options, entryPoints: [entry], plugins });
  const module = { exports: {} };
  new Function('module', 'require', outputFiles[0].text)(module, createRequire(import.meta.url));
  return module.exports;
}

/**
 * The module with one function of `src/<file>.ts` replaced by an arrow function that does nothing
 * of its job.
 */
export function withoutRule(entry, file, name, replacement) {
  const remove = ({ path }) => {
    const source = readFileSync(path, 'utf8');
    const declaration = `export function ${name}(`;
    expect(source).toContain(declaration);
    const contents = source.replace(
      declaration,
      `export const ${name} = ${replacement};\nfunction removed(`,
    );
    return { loader: 'ts', contents };
  };
  const filter = new RegExp(`src/${file}\\.ts$`);
  return bundled(entry, [{ name: 'remove', setup: ({ onLoad }) => onLoad({ filter }, remove) }]);
}
