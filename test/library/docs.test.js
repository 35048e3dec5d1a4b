// Runs the TypeScript examples of a page, in order, in one folder, and compares what they print with their `// prints:` lines.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { transformSync } from "esbuild";
import { expect, test } from "vitest";
import { BIN, scratch } from "../support/folder.js";

test.each(["docs/library.md", "docs/sockets.md"])("the examples in %s", (page) => {
  const folder = scratch();
  const text = readFileSync(join(import.meta.dirname, "../..", page), "utf8");
  for (const [, line] of text.matchAll(/^certwright ((?:init|issue) .*)$/gm)) folder.tool(line);
  const examples = [...text.matchAll(/```ts\n(.*?)```/gs)].map(([, code]) => code);
  expect(examples.length).toBeGreaterThan(0);
  for (const code of examples) {
    const resolved = code.replace(/"certwright(\/socket)?"/g, (_, socket) =>
      JSON.stringify(join(dirname(BIN), socket ? "socket.js" : "index.js")),
    );
    folder.write("example.mjs", transformSync(resolved, { loader: "ts" }).code);
    const expected = [...code.matchAll(/\/\/ prints: (.*)/g)].map(([, line]) => `${line}\n`).join("");
    expect(folder.succeed(process.execPath, "example.mjs")).toMatchObject({ stdout: expected, stderr: "" });
  }
});
