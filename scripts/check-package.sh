#!/bin/sh
# Installs the committed package outside the checkout, from a tarball and from a git URL, and uses it as a user would.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
tarball=$work/$(cd "$root" && npm pack --silent --pack-destination "$work" | tail -n 1)

for source in "$tarball" "git+file://$root"; do
  cd "$(mktemp -d "$work/user-XXXX")"
  echo '{ "type": "module" }' >package.json
  npm install --silent "$source" typescript@5 @types/node@20
  certwright=node_modules/.bin/certwright
  $certwright init --no-password >/dev/null
  $certwright issue localhost
  $certwright req -new -key localhost.key -subj /CN=other.test -addext subjectAltName=DNS:other.test -out other.csr
  $certwright ca -config pki/openssl.cnf -batch -in other.csr -out other.pem
  $certwright verify -x509_strict -CAfile pki/root.pem -untrusted pki/ca.pem localhost.pem other.pem
  cat >use.ts <<'TS'
import { type Authority, CertwrightError, openAuthority } from "certwright";
import { CertwrightError as SocketError, listen } from "certwright/socket";
const ca: Authority = await openAuthority({ config: "pki/openssl.cnf" });
const server = await listen({ port: 0, cert: "localhost.pem", key: "localhost.key" }, () => {});
if ((await ca.list()).length !== 2 || SocketError !== CertwrightError) process.exitCode = 1;
await Promise.all([ca.close(), server.close()]);
TS
  node_modules/.bin/tsc --strict --module nodenext --target es2022 use.ts
  node use.js
done
echo "The package works from a tarball and from git."
