// dist/cli.js is only the command line, so that --help is quick; dist/run.js is the rest. Packages that few runs need
// go in dist/vendor, where they cost nothing until they are loaded.
import { execFileSync } from 'node:child_process';
import { copyFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';

const require = createRequire(import.meta.url);

const VENDORS = {
  '@inquirer/prompts': 'prompts',
  '@openzeppelin/upgrades-core': 'upgrades',
  cosmiconfig: 'cosmiconfig',
  evmole: 'evmole',
  yaml: 'yaml',
  zod: 'zod',
  'csv-parse/sync': 'csv',
  'jsonc-parser': 'jsonc',
  '@ledgerhq/hw-app-eth': 'ledger-eth',
  '@ledgerhq/hw-transport': 'ledger-transport',
  '@ledgerhq/hw-transport-node-hid-noevents': 'ledger-usb',
};

const common = {
  bundle: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: 'none',
  logLevel: 'warning',
  // node-hid is native and optional. The others are never loaded: they are for TypeScript configs and for rewriting Solidity.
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

/** Commander loads child_process at once, for a feature that is not used here; that alone takes milliseconds. */
const withoutChildProcess = {
  name: 'without-child-process',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:child_process$/ }, ({ path }) => ({ path, namespace: 'empty' }));
    onLoad({ filter: /./, namespace: 'empty' }, () => ({ contents: 'module.exports = {}' }));
  },
};

/** Ledger's library can look transactions up online. It is never asked to, and without its HTTP client it cannot. */
const withoutAxios = {
  name: 'without-axios',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^axios$/ }, ({ path }) => ({ path, namespace: 'offline' }));
    onLoad({ filter: /./, namespace: 'offline' }, () => ({ contents: 'export default {}' }));
  },
};

export async function bundle() {
  const toVendors = redirect(
    Object.fromEntries(Object.entries(VENDORS).map(([name, file]) => [name, `./vendor/${file}.js`])),
  );
  await Promise.all([
    build({
      ...common,
      entryPoints: { cli: 'src/cli.ts' },
      outdir: 'dist',
      plugins: [redirect({ './commands/run': './run.js' }), withoutChildProcess],
    }),
    build({ ...common, entryPoints: { run: 'src/commands/run.ts' }, outdir: 'dist', plugins: [toVendors] }),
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
  copyFileSync(require.resolve('evmole/evmole_bg.wasm'), 'dist/vendor/evmole_bg.wasm');
  writeFileSync('dist/help.txt', execFileSync(process.execPath, ['dist/cli.js', '--help']));
}
