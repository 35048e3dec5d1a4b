// Bundles the library, the program and the console into dist/, or into the folder given as the first argument.
import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { build } from "esbuild";

const root = join(import.meta.dirname, "..");
const outdir = resolve(process.argv[2] ?? join(root, "dist"));
const forNode = {
  absWorkingDir: root,
  outdir,
  bundle: true,
  platform: "node",
  target: "node20.19",
  packages: "external",
  logLevel: "warning",
};

// Bytecode from an earlier build must not outlive its source.
for (const name of ["chunks", "programs"]) rmSync(join(outdir, name), { recursive: true, force: true });
await build({
  ...forNode,
  entryPoints: { index: "src/index.ts", socket: "src/socket/index.ts" },
  format: "esm",
  splitting: true,
  chunkNames: "chunks/[name]-[hash]",
});
// CommonJS, since starting the ES module loader would add a third to Node's own start.
const commonJs = { ...forNode, format: "cjs", outExtension: { ".js": ".cjs" } };
await build({ ...commonJs, entryPoints: { certwright: "src/cli/bin.ts", "load-program": "src/cli/load-program.ts" } });
const { outputFiles } = await build({
  ...commonJs,
  entryPoints: { "programs/all": "src/cli/programs/all.ts", "programs/ca": "src/cli/programs/ca.ts" },
  minify: true,
  lineLimit: 200,
  supported: { "dynamic-import": false },
  define: { "import.meta.url": "__filename" },
  banner: { js: "(function (module, require, __filename) {" },
  footer: { js: "})" },
  write: false,
});
mkdirSync(join(outdir, "programs"));
for (const { path, text } of outputFiles) {
  if (/\P{ASCII}/u.test(text))
    throw new Error("a pattern in the source has a character beyond ASCII; write it as \\uXXXX");
  writeFileSync(path, text);
}
await build({
  absWorkingDir: root,
  entryPoints: ["web/app.tsx", "web/app.css", "web/index.html", "web/icon.svg"],
  outdir: join(outdir, "console"),
  loader: { ".html": "copy", ".svg": "copy" },
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2023",
  banner: { js: `/*! This bundle includes Preact.\n\n${readFileSync(join(root, "node_modules/preact/LICENSE"))}*/` },
  logLevel: "warning",
});
chmodSync(join(outdir, "certwright.cjs"), 0o755);
execFileSync(process.execPath, ["--openssl-config=/dev/null", join(root, "scripts/store-bytecode.js"), outdir], {
  stdio: "pipe",
});
