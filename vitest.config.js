import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.js"],
    globalSetup: "test/support/build.js",
    maxWorkers: "100%",
    // Many tests start real processes. The limit only catches a hang.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
