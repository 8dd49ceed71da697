import { defineConfig } from 'vitest/config';
import { packageData } from '../scripts/package-data.mjs';

// Vitest only runs these, one at a time. They print figures, and fail only on a wrong result, never
// on a slow one.
export default defineConfig({
  define: packageData(),
  test: {
    include: ['bench/*.bench.ts'],
    fileParallelism: false,
    disableConsoleIntercept: true,
    testTimeout: 1_800_000,
    reporters: ['dot'],
  },
});
