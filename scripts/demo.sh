#!/bin/sh
# Makes a CA in a temporary folder, issues a certificate, verifies it, revokes it, and shows that it then fails.
set -eu
program="$(cd "$(dirname "$0")/.." && pwd)/dist/certwright.cjs"
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

certwright() {
  printf '\n$ certwright %s\n' "$*"
  "$program" "$@"
}

cat >openssl.cnf <<'CNF'
[ ca ]
default_ca = demo

[ demo ]
database = index.txt
new_certs_dir = issued
serial = serial
crlnumber = crlnumber
certificate = ca.pem
private_key = ca.key
default_md = sha256
default_days = 90
default_crl_days = 7
crl_extensions = crl
policy = names
x509_extensions = server
copy_extensions = copy

[ names ]
commonName = supplied

[ root ]
basicConstraints = critical, CA:TRUE
keyUsage = critical, keyCertSign, cRLSign

[ server ]
basicConstraints = CA:FALSE
extendedKeyUsage = serverAuth

[ crl ]
authorityKeyIdentifier = keyid:always
CNF
export OPENSSL_CONF=openssl.cnf
mkdir issued
: >index.txt
echo 1000 >serial
echo 01 >crlnumber

certwright req -x509 -newkey rsa:2048 -noenc -keyout ca.key -subj /CN=Demo -days 3650 -extensions root -out ca.pem
certwright req -newkey rsa:2048 -noenc -keyout web.key -subj /CN=web.test -addext subjectAltName=DNS:web.test -out web.csr
certwright ca -batch -in web.csr -out web.pem
certwright verify -CAfile ca.pem -verify_hostname web.test web.pem
certwright ca -revoke web.pem -crl_reason keyCompromise -gencrl -out ca.crl
if certwright verify -CAfile ca.pem -crl_check -CRLfile ca.crl web.pem; then
  echo "The revoked certificate was accepted." >&2
  exit 1
fi
cat web.csr web.pem ca.pem ca.crl >everything.pem
certwright lint everything.pem
certwright doctor --crl ca.crl
printf '\nThe certificate was issued, verified, revoked, and then refused.\n'
