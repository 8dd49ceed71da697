// Installs the package outside the checkout, from its tarball and from a git URL, and uses it as a
// user would. Usage: node scripts/check-install.mjs [tarball] [git]. The git install is of the last
// commit.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const require = createRequire(import.meta.url);
const checkout = resolve('.');
const scratch = mkdtempSync(join(tmpdir(), 'stuck-funds-install-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

const run = (command, args, cwd, env = process.env) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] });

function megabytes(folder) {
  const files = readdirSync(folder, { recursive: true }).map((file) =>
    statSync(join(folder, file)),
  );
  return (files.reduce((bytes, file) => bytes + (file.isFile() ? file.size : 0), 0) / 1e6).toFixed(
    1,
  );
}

const SOURCES = {
  tarball: () =>
    join(
      scratch,
      JSON.parse(run('npm', ['pack', '--json', '--pack-destination', scratch], checkout))[0]
        .filename,
    ),
  git: () => `git+${pathToFileURL(checkout)}#${run('git', ['rev-parse', 'HEAD'], checkout).trim()}`,
};

/**
 * Runs the demo, and then the commands and the library on its chain, with nothing on the PATH but
 * node.
 */
async function useIt(project) {
  const bin = join(project, 'node_modules/.bin/stuck-funds');
  mkdirSync(join(project, 'path'));
  symlinkSync(process.execPath, join(project, 'path/node'));
  const env = { PATH: join(project, 'path'), HOME: project };
  const demo = spawn(bin, ['demo', '--keep'], {
    cwd: project,
    env,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  try {
    let text = '';
    await new Promise((ready, failed) => {
      demo.on('exit', () => failed(new Error(`the demo ended early:\n${text}`)));
      demo.stdout.on('data', (data) => {
        text += data;
        if (text.includes('Ctrl-C')) ready();
      });
    });
    const [url, key, vault] = [
      /ETH_RPC_URL=(\S+)/,
      /PRIVATE_KEY=(\S+)/,
      /\nstuck-funds scan (\S+)/,
    ].map((pattern) => pattern.exec(text)[1]);
    Object.assign(env, { ETH_RPC_URL: url, STUCK_FUNDS_PRIVATE_KEY: key });
    const held = () =>
      JSON.parse(run(bin, ['scan', vault, '--json'], project, env)).contracts[0].holdings.map(
        ({ symbol, spam }) => (spam ? 'spam' : symbol),
      );
    const spam = ['spam', 'spam', 'spam'];
    assert.deepEqual(held(), ['ETH', 'USDC', ...spam]);
    run(bin, ['rescue', vault, '--refund', '--token', 'eth', '--yes'], project, env);
    assert.deepEqual(held(), ['USDC', ...spam]);
    cpSync('examples/refund.mjs', join(project, 'refund.mjs'));
    run(process.execPath, ['refund.mjs', vault], project, env);
    assert.deepEqual(held(), spam);
  } finally {
    demo.kill('SIGINT');
  }
}

function checkTypes(project) {
  const strict = [
    '--noEmit',
    '--strict',
    '--allowJs',
    '--checkJs',
    '--module',
    'nodenext',
    '--target',
    'es2022',
  ];
  run(
    process.execPath,
    [
      require.resolve('typescript/bin/tsc'),
      ...strict,
      '--typeRoots',
      join(checkout, 'node_modules/@types'),
      '--types',
      'node',
      'refund.mjs',
    ],
    project,
  );
}

const TREASURY = `// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;
import {Releasable} from "stuck-funds/contracts/rescue/Releasable.sol";
import {BulkSender} from "stuck-funds/contracts/apps/BulkSender.sol";
import {ServiceEscrow} from "stuck-funds/contracts/apps/ServiceEscrow.sol";
import {LockMint} from "stuck-funds/contracts/apps/LockMint.sol";

contract Treasury is Releasable(new address[](0), true) {
    address private immutable ADMIN = msg.sender;

    function canRelease(address account) public view override returns (bool) {
        return account == ADMIN;
    }
}
`;

/**
 * Hardhat and Foundry come from the checkout, so that the install above is seen to need neither.
 */
function compileWithBoth(project) {
  mkdirSync(join(project, 'contracts'));
  writeFileSync(join(project, 'contracts/Treasury.sol'), TREASURY);
  const manual = readFileSync(join(project, 'node_modules/stuck-funds/docs/releasable.md'), 'utf8');
  writeFileSync(join(project, 'contracts/Pool.sol'), /```solidity\n([^`]*)/.exec(manual)[1]);
  const { version } = require('solc/package.json');
  symlinkSync(
    dirname(require.resolve('hardhat/package.json')),
    join(project, 'node_modules/hardhat'),
  );
  const build = JSON.stringify({
    compilerPath: require.resolve('solc/soljson.js'),
    isSolcJs: true,
    version,
    longVersion: version,
  });
  const settings = JSON.stringify({
    version,
    settings: { evmVersion: 'cancun', optimizer: { enabled: true } },
  });
  writeFileSync(
    join(project, 'hardhat.config.js'),
    `subtask('compile:solidity:solc:get-build', async () => (${build}));\nmodule.exports = { solidity: ${settings} };\n`,
  );
  run(
    process.execPath,
    [require.resolve('hardhat/internal/cli/bootstrap.js'), 'compile'],
    project,
    {
      ...process.env,
      CI: 'true',
    },
  );
  assert(existsSync(join(project, 'artifacts/contracts/Treasury.sol/Treasury.json')));

  writeFileSync(
    join(project, 'remappings.txt'),
    'stuck-funds/=node_modules/stuck-funds/\n@openzeppelin/=node_modules/@openzeppelin/\n',
  );
  writeFileSync(
    join(project, 'foundry.toml'),
    '[profile.default]\nsrc = "contracts"\nout = "out"\ncache_path = "forge-cache"\nlibs = []\nevm_version = "cancun"\noptimizer = true\n[lint]\nlint_on_build = false\n',
  );
  const forge = require.resolve(
    `@foundry-rs/forge-${process.platform}-${process.arch === 'x64' ? 'amd64' : process.arch}/bin/forge`,
  );
  run(forge, ['build', '--offline', '--use', resolve('scripts/solc-stand-in.cjs')], project);
  assert(existsSync(join(project, 'out/Treasury.sol/Treasury.json')));
}

for (const source of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SOURCES)) {
  const project = join(scratch, source);
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{"private":true}');
  const spec = SOURCES[source]();
  run('npm', ['install', '--no-audit', '--no-fund', spec], project);
  for (const tool of ['hardhat', 'solc', 'typescript'])
    assert(!existsSync(join(project, 'node_modules', tool)), `${tool} was installed`);
  const sizes = ['', 'stuck-funds', '@openzeppelin', '@foundry-rs', 'node-hid'].map(
    (name) => `${name || 'in all'} ${megabytes(join(project, 'node_modules', name))} MB`,
  );
  console.log(
    `${source}: ${sizes.join(', ')}${source === 'tarball' ? `; packed ${(statSync(spec).size / 1e6).toFixed(1)} MB` : ''}`,
  );
  await useIt(project);
  checkTypes(project);
  compileWithBoth(project);
  console.log(
    `${source}: the demo, scan, rescue, the library and its types, Hardhat and Foundry all work`,
  );
}
