import {
  TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD,
  TASK_COMPILE_SOLIDITY_GET_SOURCE_PATHS,
} from 'hardhat/builtin-tasks/task-names';
import { type HardhatUserConfig, subtask } from 'hardhat/config';
import { globSync } from 'tinyglobby';

const version: string = require('solc/package.json').version;

// The compiler comes from npm, so a build downloads nothing.
subtask(TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD, async () => ({
  compilerPath: require.resolve('solc/soljson.js'),
  isSolcJs: true,
  version,
  longVersion: version,
}));

const TEST_MOCK =
  /[/\\]contracts[/\\]mocks[/\\](?!(TestTokens|BulkSenderV1|StakingPool|DemoMarket)\.sol$)/;

// The demo stands up the mocks of those files, and needs no other.
subtask(TASK_COMPILE_SOLIDITY_GET_SOURCE_PATHS, async (_args, _hre, runSuper) => {
  const paths: string[] = await runSuper();
  return process.env.WITHOUT_TEST_MOCKS ? paths.filter((path) => !TEST_MOCK.test(path)) : paths;
});

const compiler = (evmVersion: string) => ({
  version,
  settings: {
    evmVersion,
    optimizer: { enabled: true, runs: 200 },
    outputSelection: { '*': { '*': ['storageLayout'] } },
  },
});

// These run on whatever chain is scanned, which may lack PUSH0 and MCOPY.
const portable = globSync(
  ['contracts/lens/*.sol', 'contracts/rescue/one-use/*.sol', 'contracts/rescue/*London.sol'],
  {
    cwd: __dirname,
  },
);

// The guard's address follows from its bytecode, which must not change with a comment.
const guard = globSync('contracts/rescue/guard/*.sol', { cwd: __dirname });
const withoutMetadata = {
  version,
  settings: { ...compiler('london').settings, metadata: { appendCBOR: false } },
};

const config: HardhatUserConfig = {
  solidity: {
    compilers: [compiler('cancun')],
    overrides: Object.fromEntries([
      ...portable.map((path) => [path, compiler('london')]),
      ...guard.map((path) => [path, withoutMetadata]),
    ]),
  },
  paths: { artifacts: 'build/artifacts', cache: 'build/cache' },
};

export default config;
