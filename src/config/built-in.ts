/** For a machine without OpenSSL. It has the sections and the folder layout that CA.pl and most scripts count on. */
export const BUILT_IN_CONFIG = `
[ ca ]
default_ca = CA_default

[ CA_default ]
dir = ./demoCA
database = $dir/index.txt
new_certs_dir = $dir/newcerts
certificate = $dir/cacert.pem
private_key = $dir/private/cakey.pem
serial = $dir/serial
crlnumber = $dir/crlnumber
crl_dir = $dir/crl
default_md = default
default_days = 365
default_crl_days = 30
policy = policy_match
x509_extensions = usr_cert
name_opt = ca_default
cert_opt = ca_default

[ policy_match ]
C = match
ST = match
O = match
OU = optional
CN = supplied
emailAddress = optional

[ policy_anything ]
C = optional
ST = optional
L = optional
O = optional
OU = optional
CN = supplied
emailAddress = optional

[ req ]
default_keyfile = privkey.pem
distinguished_name = req_distinguished_name
attributes = req_attributes
x509_extensions = v3_ca

[ req_distinguished_name ]
C = Country, in two letters
C_min = 2
C_max = 2
ST = State or province
L = Town or city
O = Organization
OU = Unit within the organization
CN = Common name, such as a host's or a person's
CN_max = 64
emailAddress = E-mail address
emailAddress_max = 64

[ req_attributes ]
challengePassword = Challenge password, if the CA wants one
challengePassword_min = 4
challengePassword_max = 20
unstructuredName = Another name for the organization

[ usr_cert ]
basicConstraints = CA:FALSE
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid, issuer

[ v3_req ]
basicConstraints = CA:FALSE
keyUsage = digitalSignature, nonRepudiation, keyEncipherment

[ v3_ca ]
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid:always, issuer
basicConstraints = critical, CA:TRUE

[ crl_ext ]
authorityKeyIdentifier = keyid:always
`;
