#!/bin/sh
# Usage: credentials.sh API_ADDRESS
# Writes a CA, the API's and the admin's certificates, the admin's token and a kubeconfig into the current folder.
set -eu

certificate() {
  file=$1
  shift
  openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 30 -keyout "$file.key" -out "$file.crt" "$@"
}
signed() { certificate "$@" -CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE; }

certificate ca -subj /CN=lab-ca
signed api -subj /CN=api -addext "subjectAltName=IP:127.0.0.1,IP:$1,DNS:localhost,DNS:kubernetes"
signed admin -subj /O=system:masters/CN=admin -addext extendedKeyUsage=clientAuth
openssl genrsa -out accounts.key 2048
openssl rand -hex 16 >token
echo "$(cat token),admin,1,system:masters" >tokens.csv

cat >kubeconfig <<END
apiVersion: v1
kind: Config
current-context: lab
contexts: [{ name: lab, context: { cluster: lab, user: admin } }]
clusters: [{ name: lab, cluster: { server: "https://127.0.0.1:6443", certificate-authority: $PWD/ca.crt } }]
users: [{ name: admin, user: { client-certificate: $PWD/admin.crt, client-key: $PWD/admin.key } }]
END
sed "s/127.0.0.1/$1/" kubeconfig >kubelet.kubeconfig
