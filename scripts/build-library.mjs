// What the package offers besides the executable: type declarations and JSON Schemas.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { build } from 'esbuild';

const require = createRequire(import.meta.url);

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

/**
 * Declares the entry and what its types refer to. None may need a package, since those are bundled
 * and not installed.
 */
export function buildDeclarations() {
  const ts = require('typescript');
  const files = new Set(['src/index.ts']);
  for (const file of files) {
    const { outputText, diagnostics } = ts.transpileDeclaration(readFileSync(file, 'utf8'), {
      fileName: file,
    });
    if (diagnostics.length > 0)
      throw new Error(
        `${file}: ${ts.flattenDiagnosticMessageText(diagnostics[0].messageText, '\n')}`,
      );
    for (const { fileName } of ts.preProcessFile(outputText).importedFiles) {
      if (!fileName.startsWith('.'))
        throw new Error(`the public types of ${file} need ${fileName}`);
      files.add(`${join(dirname(file), fileName)}.ts`);
    }
    write(join('dist/types', relative('src', file).replace(/\.ts$/, '.d.ts')), outputText);
  }
}

export async function buildSchemas() {
  const contents =
    "export { configSchema } from './src/input/config/schema'; export { reportSchema } from './src/report/schema';";
  await build({
    stdin: { contents, resolveDir: '.' },
    bundle: true,
    platform: 'node',
    external: ['zod'],
    outfile: 'build/schemas.cjs',
  });
  const { configSchema, reportSchema } = require('../build/schemas.cjs');
  const { z } = require('zod');
  // A report may gain fields, so its schema allows more; a config is checked for keys that it does
  // not know.
  for (const [name, schema, io] of [
    ['config', configSchema, 'output'],
    ['report', reportSchema, 'input'],
  ]) {
    const json = {
      title: `stuck-funds ${name}`,
      ...z.toJSONSchema(schema, { io, target: 'draft-7' }),
    };
    write(`dist/schemas/${name}.json`, `${JSON.stringify(json, null, 2)}\n`);
  }
}
