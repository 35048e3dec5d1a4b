#!/usr/bin/env -S node --openssl-config=/dev/null
// Without that flag, Node itself reads OPENSSL_CONF at start and dies on a file that its own OpenSSL dislikes.
import { loadProgram } from "./load-program.js";

// The pool mostly waits for flushes, and a disk takes many at once in little more time than one.
process.env.UV_THREADPOOL_SIZE ??= "16";
const { program } = loadProgram(__dirname, process.argv[2]);
// A command that never settles must not pass for a success.
process.exitCode = 70;
program.run().then((status) => {
  process.exitCode = status;
  // All that `ca` writes is out by now, and an orderly shutdown of V8 would add milliseconds to each signing.
  if (process.argv[2] === "ca" && !program.needsOrderlyExit()) process.exit();
});
