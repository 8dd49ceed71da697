// dist/cli.js is only the command line, so that --help is quick. dist/run.js is the rest, and
// dist/quick-scan.js the part of it that a quick scan needs. Packages that few runs need go in
// dist/vendor, where they cost nothing until loaded.
import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { build } from 'esbuild';
import { id } from 'ethers';
import { globSync } from 'tinyglobby';
import { writeFunctionList } from './function-list.mjs';
import { writeNotices } from './notices.mjs';
import { packageData } from './package-data.mjs';

const require = createRequire(import.meta.url);

const VENDORS = {
  '@inquirer/prompts': 'prompts',
  '@openzeppelin/upgrades-core': 'upgrades',
  '@openzeppelin/merkle-tree': 'merkle',
  confusables: 'confusables',
  cosmiconfig: 'cosmiconfig',
  dotenv: 'dotenv',
  evmole: 'evmole',
  yaml: 'yaml',
  zod: 'zod',
  'csv-parse/sync': 'csv',
  'jsonc-parser': 'jsonc',
  'smol-toml': 'toml',
  'http-proxy-agent': 'http-proxy',
  'https-proxy-agent': 'https-proxy',
  '@ledgerhq/hw-app-eth': 'ledger-eth',
  '@ledgerhq/hw-transport': 'ledger-transport',
  '@ledgerhq/hw-transport-node-hid-noevents': 'ledger-usb',
};

const sources = globSync('src/**/*.ts').map((path) => readFileSync(path, 'utf8'));
const signatures = new Set([
  ...sources.flatMap((text) => text.match(/(?<=')\w+\([\w,()[\]]*\)(?=')/g) ?? []),
  ...Object.keys(require('../src/exits/known-functions.json')),
]);

const common = {
  define: {
    ...packageData(),
    SIGNATURE_HASHES: JSON.stringify(
      [...signatures].sort().map((signature) => [signature, id(signature)]),
    ),
  },
  bundle: true,
  metafile: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: 'none',
  logLevel: 'warning',
  // node-hid is native and optional. The others are never loaded: they are for TypeScript configs
  // and for rewriting Solidity.
  external: ['node-hid', 'typescript', '@nomicfoundation/slang'],
  // `import()` of a file becomes `require`, which skips Node's slower loader of ES modules.
  supported: { 'dynamic-import': false },
};

function redirect(paths) {
  return {
    name: 'redirect',
    setup({ onResolve }) {
      onResolve({ filter: /./ }, ({ path }) =>
        Object.hasOwn(paths, path) ? { path: paths[path], external: true } : undefined,
      );
    },
  };
}

/**
 * Commander loads child_process at once, for a feature that is not used here; that alone takes
 * milliseconds.
 */
const withoutChildProcess = {
  name: 'without-child-process',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:child_process$/ }, ({ path }) => ({ path, namespace: 'empty' }));
    onLoad({ filter: /./, namespace: 'empty' }, () => ({ contents: 'module.exports = {}' }));
  },
};

/**
 * Ledger's library can look transactions up online. It is never asked to, and without its HTTP
 * client it cannot.
 */
const withoutAxios = {
  name: 'without-axios',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^axios$/ }, ({ path }) => ({ path, namespace: 'offline' }));
    onLoad({ filter: /./, namespace: 'offline' }, () => ({ contents: 'export default {}' }));
  },
};

/**
 * Packages that load slowly and that a quick scan never calls. Each name in them is fetched when it
 * is first used.
 */
const ON_FIRST_USE = { ethers: 'ethers', 'fast-wrap-ansi': 'wrap', 'fast-string-width': 'width' };

function namesImportedFrom(name) {
  const imports = new RegExp(`^import (?!type)(\\w+|\\{[^}]*\\}) from '${name}'`, 'gm');
  const clauses = sources.flatMap((text) =>
    [...text.matchAll(imports)].map(([, clause]) => clause),
  );
  const names = clauses.flatMap((clause) =>
    clause.startsWith('{') ? clause.slice(1, -1).split(',') : ['default'],
  );
  return [
    ...new Set(
      names.map((each) => each.trim()).filter((each) => each && !each.startsWith('type ')),
    ),
  ].sort();
}

const onFirstUse = {
  name: 'on-first-use',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /./ }, ({ path, namespace }) => {
      if (namespace === 'lazy') return { path, external: true };
      return Object.hasOwn(ON_FIRST_USE, path) ? { path, namespace: 'lazy' } : undefined;
    });
    onLoad({ filter: /./, namespace: 'lazy' }, ({ path }) => {
      const getters = namesImportedFrom(path).map(
        (name) => `get ${name}() { return load().${name}; }`,
      );
      return {
        contents: `let all; const load = () => (all ??= require('./vendor/${ON_FIRST_USE[path]}.js')); module.exports = { __esModule: true, ${getters} };`,
      };
    });
  },
};

/** Keeps V8's bytecode for every function beside a file. */
function cacheBytecode(path) {
  const { compile } = require('../dist/load.js');
  setFlagsFromString('--no-lazy');
  const script = compile(resolve(path));
  setFlagsFromString('--lazy');
  writeFileSync(`${path}.cache`, script.createCachedData());
}

export async function bundle() {
  const toVendors = redirect(
    Object.fromEntries(
      Object.entries(VENDORS).map(([name, file]) => [name, `./vendor/${file}.js`]),
    ),
  );
  const results = await Promise.all([
    build({
      ...common,
      minifySyntax: false,
      // Node prints the line of an uncaught error, which would otherwise be half a megabyte.
      lineLimit: 160,
      entryPoints: { index: 'src/index.ts' },
      outdir: 'dist',
      plugins: [toVendors, onFirstUse],
    }),
    build({
      ...common,
      entryPoints: { cli: 'src/cli.ts' },
      outdir: 'dist',
      plugins: [
        redirect({ '../bundles/all': './run.js', '../bundles/quick-scan': './quick-scan.js' }),
        withoutChildProcess,
      ],
    }),
    build({
      ...common,
      entryPoints: {
        run: 'src/commands/bundles/all.ts',
        'quick-scan': 'src/commands/bundles/quick-scan.ts',
      },
      outdir: 'dist',
      plugins: [toVendors, onFirstUse],
    }),
    build({ ...common, entryPoints: { load: 'src/load-compiled.ts' }, outdir: 'dist' }),
    ...Object.entries(ON_FIRST_USE).map(([name, file]) =>
      build({
        ...common,
        stdin: {
          contents: `export { ${namesImportedFrom(name)} } from '${name}'`,
          resolveDir: '.',
        },
        outfile: `dist/vendor/${file}.js`,
      }),
    ),
    ...Object.entries(VENDORS).map(([name, file]) =>
      build({
        ...common,
        supported: {},
        minify: true,
        tsconfigRaw: {},
        mainFields: ['module', 'main'],
        stdin: { contents: `module.exports = require('${name}')`, resolveDir: '.' },
        outfile: `dist/vendor/${file}.js`,
        plugins: name.startsWith('@ledgerhq/') ? [withoutAxios] : [],
      }),
    ),
  ]);
  writeNotices(results.map(({ metafile }) => metafile));
  writeFunctionList('dist/function-list.json');
  copyFileSync(require.resolve('evmole/evmole_bg.wasm'), 'dist/vendor/evmole_bg.wasm');
  for (const file of ['cli', 'run', 'quick-scan', 'vendor/ethers', 'vendor/zod'])
    cacheBytecode(`dist/${file}.js`);
  writeFileSync('dist/help.txt', execFileSync(process.execPath, ['bin/stuck-funds.js', 'help']));
}
