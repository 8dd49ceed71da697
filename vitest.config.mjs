import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import { packageData } from './scripts/package-data.mjs';

const NEED_A_CHAIN = ['test/**/*.chain.test.ts', 'test/{contracts,e2e}/**/*.test.ts'];
const NEED_ANOTHER_CLIENT = ['test/clients/*.test.ts'];
const limits = { testTimeout: 120_000, hookTimeout: 120_000 };

/** With no times from an earlier run, small files go last, and the models are small but slow. */
class ModelsFirst extends BaseSequencer {
  async sort(files) {
    const isModel = ({ moduleId }) => /\/model[\w-]*\.test\.ts$/.test(moduleId);
    return (await super.sort(files)).sort((a, b) => isModel(b) - isModel(a));
  }
}

export default defineConfig({
  define: packageData(),
  cacheDir: 'build/vitest',
  test: {
    // Each test file has a process of its own, which loads one bundle faster than hundreds of
    // modules.
    deps: { optimizer: { ssr: { enabled: true, include: ['ethers', 'zod'] } } },
    reporters: ['dot'],
    maxWorkers: 4,
    sequence: { sequencer: ModelsFirst },
    projects: [
      { extends: true, test: { ...limits, name: 'chain', include: NEED_A_CHAIN } },
      {
        extends: true,
        test: {
          ...limits,
          name: 'quick',
          include: ['test/**/*.test.ts'],
          exclude: [...NEED_A_CHAIN, ...NEED_ANOTHER_CLIENT],
        },
      },
      { extends: true, test: { ...limits, name: 'clients', include: NEED_ANOTHER_CLIENT } },
    ],
  },
});
