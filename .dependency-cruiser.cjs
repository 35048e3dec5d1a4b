// A room may import only from the rooms after it. See docs/architecture.md.
const rooms = [
  "cli",
  "library",
  "server",
  "socket",
  "ca",
  "authority",
  "ledger",
  "config",
  "text",
  "pki",
  "keys",
  "der",
  "io",
  "base",
];

const importsPointDown = rooms.slice(1).map((room, index) => ({
  name: `${room}-imports-down`,
  severity: "error",
  from: { path: `^src/${room}/` },
  to: { path: `^src/(${rooms.slice(0, index + 1).join("|")})/` },
}));

module.exports = {
  forbidden: [
    ...importsPointDown,
    { name: "no-cycles", severity: "error", from: {}, to: { circular: true } },
    {
      // Only `trust`, for the stores' own tools, and `renew --exec`, for the user's command.
      name: "no-subprocesses",
      severity: "error",
      from: { pathNot: "^src/cli/certificates/(trust-store|renew[\\w-]*)\\.ts$" },
      to: { path: "^(node:)?child_process$" },
    },
    {
      name: "holders-commands-need-no-operators",
      severity: "error",
      from: { path: "^src/cli/(certificates|common)/" },
      to: { path: "^src/cli/operations/" },
    },
    {
      name: "rules-and-values-do-no-io",
      severity: "error",
      from: { path: "^src/(authority|text|pki|der|base)/" },
      to: { path: "^(src/io/|(node:)?fs)" },
    },
  ],
  options: {
    tsPreCompilationDeps: true,
    doNotFollow: { path: "node_modules" },
    tsConfig: { fileName: "tsconfig.json" },
  },
};
