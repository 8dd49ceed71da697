// Compiles the Solidity, and writes to dist/contracts what the CLI needs at run time.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { ErrorFragment, keccak256 } from 'ethers';
import { globSync } from 'tinyglobby';

const require = createRequire(import.meta.url);
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

/** The demo stands these up; no other mock ships. */
const DEMO_MOCKS = [
  'TestERC20',
  'TestERC721',
  'TestERC1155',
  'BulkSenderV1',
  'StakingPool',
  'DemoMarket',
];
const ERC1820_DEPLOYMENT = '0xfefb2da535e927b85fe68eb81cb2e4a5827c905f78381a01ef2322aa9b0aee8e';
/** `verify` knows these by their code. */
const RECOGNISED = ['OneUseRescue', 'RefundDistributor'];
const UPGRADEABLE = ['BulkSender', 'BulkSenderV1'];

/**
 * A warning fails the build, unless it is about a part of OpenZeppelin that only a mock imports.
 * The guard's installer destroys itself as it is created, which EIP-6780 still allows.
 */
const OUR_WARNING =
  /^Warning: (?!"selfdestruct".*\n.*GuardInstaller).*\n(?!\s*--> (oz\d|\S+\/DoubleEndedQueue\.sol))/m;

async function compile(withTestMocks) {
  const env = {
    ...process.env,
    HARDHAT_DISABLE_TELEMETRY_PROMPT: 'true',
    WITHOUT_TEST_MOCKS: withTestMocks ? '' : '1',
  };
  const args = [require.resolve('hardhat/internal/cli/bootstrap.js'), 'compile', '--quiet'];
  const run = spawn(process.execPath, args, { env, stdio: ['ignore', 'pipe', 'pipe'] });
  const [[status], ...streams] = await Promise.all([
    once(run, 'close'),
    run.stdout.toArray(),
    run.stderr.toArray(),
  ]);
  const output = Buffer.concat(streams.flat()).toString();
  if (status === 0 && !OUR_WARNING.test(output)) return;
  // Hardhat would not repeat a warning for a file that it has cached.
  if (status === 0) writeFileSync('build/cache/solidity-files-cache.json', '{}');
  console.error(output);
  process.exit(1);
}

function buildInfoOf({ sourceName, contractName }) {
  const folder = `build/artifacts/${sourceName}`;
  return readJson(`${folder}/${readJson(`${folder}/${contractName}.dbg.json`).buildInfo}`);
}

/**
 * Where in its code each immutable is, in bytes. They come in the order in which they are declared.
 */
function immutablesOf(artifact) {
  const { evm } =
    buildInfoOf(artifact).output.contracts[artifact.sourceName][artifact.contractName];
  return Object.values(evm.deployedBytecode.immutableReferences).map((places) =>
    places.map(({ start }) => start),
  );
}

/** The layout of an upgradeable contract, which must also pass OpenZeppelin's checks. */
function layoutOf({ sourceName, contractName }) {
  const { UpgradeableContract } = require('@openzeppelin/upgrades-core');
  const { input, output, solcVersion } = buildInfoOf({ sourceName, contractName });
  // It prints notes about the mocks in the same build.
  const { error } = console;
  console.error = () => {};
  const contract = new UpgradeableContract(
    `${sourceName}:${contractName}`,
    input,
    output,
    { kind: 'uups' },
    solcVersion,
  );
  console.error = error;
  if (!contract.getErrorReport().ok) throw new Error(contract.getErrorReport().explain());
  return contract.layout;
}

export async function buildContracts({ withTestMocks }) {
  await compile(withTestMocks);
  mkdirSync('dist/contracts', { recursive: true });
  const artifacts = globSync('build/artifacts/**/*.sol/*.json', { ignore: '**/*.dbg.json' })
    .sort()
    .map(readJson);
  const isMock = ({ sourceName }) => sourceName.startsWith('contracts/mocks/');
  const ships = (artifact) =>
    isMock(artifact)
      ? DEMO_MOCKS.includes(artifact.contractName)
      : artifact.contractName === 'IReleasable' ||
        (artifact.sourceName.startsWith('contracts/') && artifact.bytecode.length > 400);
  const proxy = require('@openzeppelin/contracts/build/contracts/ERC1967Proxy.json');
  for (const artifact of [...artifacts.filter(ships), proxy]) {
    const { contractName, abi, bytecode, deployedBytecode } = artifact;
    const layout = UPGRADEABLE.includes(contractName) ? layoutOf(artifact) : undefined;
    const immutables = RECOGNISED.includes(contractName) ? immutablesOf(artifact) : undefined;
    const shipped = { abi, bytecode, deployedBytecode, layout, immutables };
    writeFileSync(`dist/contracts/${contractName}.json`, JSON.stringify(shipped));
  }
  writeFileSync('dist/contracts/upgradeable.json', JSON.stringify(UPGRADEABLE));

  const [registry] = /0xf90a38[0-9a-f]+/.exec(
    readFileSync(require.resolve('hardhat-erc1820'), 'utf8'),
  );
  if (keccak256(registry) !== ERC1820_DEPLOYMENT)
    throw new Error("this is not the ERC-1820 standard's transaction");
  writeFileSync('dist/contracts/erc1820.json', JSON.stringify(registry));

  const openZeppelin = globSync('node_modules/@openzeppelin/contracts/build/contracts/*.json').map(
    readJson,
  );
  const errors = [...artifacts.filter((artifact) => !isMock(artifact)), ...openZeppelin]
    .flatMap(({ abi }) => abi.filter(({ type }) => type === 'error'))
    .map((fragment) => ErrorFragment.from(fragment).format());
  writeFileSync('dist/contracts/errors.json', JSON.stringify([...new Set(errors)].sort()));
}
