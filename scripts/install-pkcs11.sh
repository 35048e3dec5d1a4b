#!/bin/sh
# Puts the optional peer for hardware tokens where the tests find it. npm leaves a package's own optional peers out.
set -eu
modules="$(cd "$(dirname "$0")/.." && pwd)/node_modules"
npm install --prefix "$modules/.pkcs11" pkcs11js@2
ln -sfn .pkcs11/node_modules/pkcs11js "$modules/pkcs11js"
