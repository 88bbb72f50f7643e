import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    setupFiles: 'test/support/file-setup.ts',
    // The slow files mostly wait on servers, so even two cores keep three of them going.
    maxWorkers: Math.min(6, availableParallelism() + 1),
    coverage: { include: ['src/**/*.ts'], reporter: ['text-summary', 'html'] },
    testTimeout: 180_000,
    hookTimeout: 300_000,
  },
});
