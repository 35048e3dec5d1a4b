// A CA folder as OpenSSL's users have it, made by the program under test.
import { afterAll, beforeAll } from "vitest";
import { BIN, Folder } from "./folder.js";

export const DATES = "-startdate 250101000000Z -enddate 450101000000Z";
export const SIGN = `ca -batch -notext ${DATES}`;
export const CRL_DATES = "-crl_lastupdate 250601000000Z -crl_nextupdate 450701000000Z";
export const ORGANIZATION = "/C=NZ/O=Tui Works";

const CONFIG = `[ ca ]
default_ca = root

[ root ]
dir = ca
database = $dir/index.txt
new_certs_dir = $dir/newcerts
certificate = $dir/ca.pem
private_key = $dir/ca.key
serial = $dir/serial
crlnumber = $dir/crlnumber
default_md = sha256
default_days = 90
default_crl_days = 7
policy = strict
x509_extensions = server

[ strict ]
countryName = match
organizationName = match
organizationalUnitName = optional
commonName = supplied
emailAddress = optional

[ loose ]
organizationName = optional
commonName = optional

[ req ]
distinguished_name = questions
x509_extensions = authority

[ questions ]
countryName = Country
countryName_default = NZ
countryName_min = 2
countryName_max = 2
organizationName = Organization
organizationName_default = Tui Works
commonName = Name

[ server ]
basicConstraints = CA:FALSE

[ authority ]
basicConstraints = critical, CA:TRUE
keyUsage = keyCertSign, cRLSign
`;

/** For the tests of one file. Each call of the result gives a fresh copy, with requests a.csr, b.csr and c.csr. */
export function caFolders() {
  const template = new Folder();
  afterAll(() => template.remove());
  beforeAll(() => {
    template.env.OPENSSL_CONF = "openssl.cnf";
    template.write("openssl.cnf", CONFIG);
    const files = { "index.txt": "", serial: "0A\n", crlnumber: "01\n", "newcerts/.keep": "" };
    for (const [name, data] of Object.entries(files)) template.write(`ca/${name}`, data);
    // RSA signatures are deterministic, so that whole certificates can be compared.
    const root = ["-x509", "-days", "30000", "-subj", `${ORGANIZATION}/CN=Root`, "-out", "ca/ca.pem"];
    template.tool(["req", "-newkey", "rsa:2048", "-noenc", "-keyout", "ca/ca.key", ...root]);
    template.tool("req -newkey rsa:2048 -noenc -keyout leaf.key -subj /CN=leaf -noout");
    for (const name of ["a", "b", "c"]) request(template, `${name}.csr`, `${ORGANIZATION}/CN=${name}`);
  });
  return (into) => template.copy(into);
}

export function request(folder, file, subject, ...options) {
  folder.tool(["req", "-new", "-key", "leaf.key", "-subj", subject, "-out", file, ...options]);
}

/** A later line overrides an earlier one. */
export function configure(folder, section, ...lines) {
  folder.append("openssl.cnf", [`[ ${section} ]`, ...lines, ""].join("\n"));
}

export function rows(folder, index = "ca/index.txt") {
  const lines = folder.read(index).split("\n").filter(Boolean);
  return lines
    .map((line) => line.split("\t"))
    .map(([status, , revocation, serial, , subject]) => ({ status, revocation, serial, subject }));
}

/** Runs the same commands with each program on its own copy, and gives what each printed and left in the CA's folder. */
export function sideBySide(folder, commands) {
  return ["openssl", BIN].map((program) => {
    const copy = folder.copy();
    const printed = commands.map((args) => copy.succeed(program, args).bytes.toString("latin1"));
    const files = Object.entries(copy.snapshot()).filter(
      ([name]) => !/index\.txt((\.attr)?\.old|\.audit)$|\.state\//.test(name),
    );
    // The two programs revoke a moment apart.
    return {
      printed,
      files: Object.fromEntries(files.map(([name, text]) => [name, text.replace(/^(R\t\d+Z\t)\d+Z/gm, "$1NOW")])),
    };
  });
}
