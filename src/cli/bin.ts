#!/usr/bin/env -S node --openssl-config=/dev/null
// Without that flag, Node itself reads OPENSSL_CONF at start and dies on a file that its own OpenSSL dislikes.
import { commandLine } from "./command-line.js";
import { main } from "./main.js";

process.exitCode = await main(commandLine());
