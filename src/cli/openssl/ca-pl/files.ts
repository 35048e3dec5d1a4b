/** The fixed names that CA.pl works with. */
export const FILES = {
  caFolder: "./demoCA",
  caKey: "./demoCA/private/cakey.pem",
  caRequest: "./demoCA/careq.pem",
  caCertificate: "./demoCA/cacert.pem",
  crl: "./demoCA/crl/crl.pem",
  key: "newkey.pem",
  request: "newreq.pem",
  certificate: "newcert.pem",
  pkcs12: "newcert.p12",
} as const;
