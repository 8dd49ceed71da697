import { defineConfig } from 'vitest/config';

const NEED_A_CHAIN = ['test/**/*.chain.test.ts', 'test/{contracts,e2e}/**/*.test.ts'];
const limits = { testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    reporters: ['dot'],
    maxWorkers: 3,
    projects: [
      { test: { ...limits, name: 'chain', include: NEED_A_CHAIN } },
      { test: { ...limits, name: 'quick', include: ['test/**/*.test.ts'], exclude: NEED_A_CHAIN } },
    ],
  },
});
