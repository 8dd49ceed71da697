// Compiles the Solidity, and writes to dist/contracts what the CLI needs at run time.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { ErrorFragment } from 'ethers';
import { globSync } from 'tinyglobby';

const require = createRequire(import.meta.url);
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

/** The demo stands these up; no other mock ships. */
const DEMO_MOCKS = ['TestERC20', 'TestERC721', 'TestERC1155'];

function compile() {
  const env = { ...process.env, HARDHAT_DISABLE_TELEMETRY_PROMPT: 'true' };
  const run = spawnSync(
    process.execPath,
    [require.resolve('hardhat/internal/cli/bootstrap.js'), 'compile', '--quiet'],
    { env, encoding: 'utf8' },
  );
  const output = run.stdout + run.stderr;
  if (run.status === 0 && !/^Warning: /m.test(output)) return;
  // Hardhat would not repeat a warning for a file that it has cached.
  if (run.status === 0) writeFileSync('build/cache/solidity-files-cache.json', '{}');
  console.error(output);
  process.exit(1);
}

export async function buildContracts() {
  compile();
  mkdirSync('dist/contracts', { recursive: true });
  const artifacts = globSync('build/artifacts/**/*.sol/*.json', { ignore: '**/*.dbg.json' }).sort().map(readJson);
  const isMock = ({ sourceName }) => sourceName.startsWith('contracts/mocks/');
  const ships = (artifact) =>
    isMock(artifact)
      ? DEMO_MOCKS.includes(artifact.contractName)
      : artifact.contractName === 'IReleasable' ||
        (artifact.sourceName.startsWith('contracts/') && artifact.bytecode.length > 400);
  for (const { contractName, abi, bytecode, deployedBytecode } of artifacts.filter(ships)) {
    writeFileSync(`dist/contracts/${contractName}.json`, JSON.stringify({ abi, bytecode, deployedBytecode }));
  }

  const openZeppelin = globSync('node_modules/@openzeppelin/contracts/build/contracts/*.json').map(readJson);
  const errors = [...artifacts.filter((artifact) => !isMock(artifact)), ...openZeppelin]
    .flatMap(({ abi }) => abi.filter(({ type }) => type === 'error'))
    .map((fragment) => ErrorFragment.from(fragment).format());
  writeFileSync('dist/contracts/errors.json', JSON.stringify([...new Set(errors)].sort()));
}
