import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createRequest, generateKey } from "../dist/index.js";
import { run } from "./measure.js";

export const WORK = fs.mkdtempSync(join(tmpdir(), "certwright-bench-"));
process.on("exit", () => fs.rmSync(WORK, { recursive: true, force: true }));

const CONFIG = `[ ca ]
default_ca = main
[ main ]
database = index.txt
new_certs_dir = newcerts
certificate = ca.pem
private_key = ca.key
serial = serial
crlnumber = crlnumber
default_md = sha256
default_days = 90
default_crl_days = 7
policy = names
x509_extensions = leaf
copy_extensions = copy
[ names ]
organizationName = match
commonName = supplied
[ leaf ]
basicConstraints = CA:FALSE
keyUsage = digitalSignature
extendedKeyUsage = serverAuth
`;

let folders = 0;

/** A CA whose index has `rows` rows, with random serials where they are revoked, so that a CRL has to sort them. */
export function makeCa({ key = "ec -pkeyopt ec_paramgen_curve:P-256", rows = 0, revoked = false } = {}) {
  const folder = join(WORK, `ca${++folders}`);
  fs.mkdirSync(join(folder, "newcerts"), { recursive: true });
  const files = { "openssl.cnf": CONFIG, serial: "10000000\n", crlnumber: "01\n", "index.txt": "" };
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(folder, name), text);
  run(
    folder,
    "openssl",
    `req -x509 -newkey ${key} -noenc -keyout ca.key -subj /O=Bench/CN=Root -days 3650 -out ca.pem`.split(" "),
  );
  for (let start = 0; start < rows; start += 10_000) {
    const lines = Array.from({ length: Math.min(10_000, rows - start) }, (_, index) => row(start + index, revoked));
    fs.appendFileSync(join(folder, "index.txt"), lines.join(""));
  }
  return folder;
}

function row(number, revoked) {
  const serial = revoked ? 0x2000000000 + (Math.imul(number, 0x9e3779b1) >>> 0) : 0x1000000 + number;
  const state = revoked ? "R\t450101000000Z\t250101000000Z,keyCompromise" : "V\t450101000000Z\t";
  return `${state}\t${serial.toString(16).toUpperCase().padStart(8, "0")}\tunknown\t/O=Bench/CN=old${number}.example.test\n`;
}

/** Each call gives a new copy. Old ones stay until the end, since ext4 is slow to make files right after deleting many. */
export function copiesOf(original) {
  let previous;
  return () => {
    for (const name of previous ? ["index.txt", "index.txt.old", "crl.pem"] : [])
      fs.rmSync(join(previous, name), { force: true });
    previous = join(WORK, `ca${++folders}`);
    fs.cpSync(original, previous, { recursive: true });
    return previous;
  };
}

const requests = [];

/** Paths, from a CA's folder, of requests that each have a key and a name of their own. */
export async function makeRequests(count) {
  fs.mkdirSync(join(WORK, "r"), { recursive: true });
  while (requests.length < count) {
    const name = `host${requests.length}.example.test`;
    const { pem } = await createRequest({ key: await generateKey(), names: [name], subject: `/O=Bench/CN=${name}` });
    fs.writeFileSync(join(WORK, "r", `${requests.length}`), pem);
    requests.push(`../r/${requests.length}`);
  }
  return requests.slice(0, count);
}
