#!/bin/sh
# Runs the tests that feed damaged input to our readers for longer than CI does, from a new seed.
set -eu
export SEED="${SEED:-$(date +%s)}" RUNS_FACTOR="${RUNS_FACTOR:-100}"
echo "SEED=$SEED RUNS_FACTOR=$RUNS_FACTOR"
exec npx vitest run --testTimeout 0 --testNamePattern 'damaged|mutat' test/der test/config test/text test/ledger/index-file test/cli/pkcs12
