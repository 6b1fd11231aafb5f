#!/bin/sh
# usage: make_certificates.sh FOLDER
#
# Makes NAME.pem and NAME.key for the tests. Each bears the name NAME.test and is signed by ca.pem,
# except that `expired` and `stranger` pose as B: one has run out, and the other has another authority.
set -eu
mkdir -p "$1"
cd "$1"

new_key="-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"

# shellcheck disable=SC2086
authority() {
  openssl req -x509 $new_key -keyout "$1.key" -out "$1.pem" -subj "/CN=$1" -days 7300
}

# issue FILE NAME AUTHORITY DAYS
# shellcheck disable=SC2086
issue() {
  openssl req $new_key -keyout "$1.key" -subj "/CN=$1" -addext "subjectAltName=DNS:$2.test" |
    openssl x509 -req -CA "$3.pem" -CAkey "$3.key" -copy_extensions copy -days "$4" -out "$1.pem"
}

{
  authority other-ca
  authority ca
  for name in A B C Client Auth Server; do
    issue $name $name ca 7300
  done
  issue expired B ca 0
  issue stranger B other-ca 7300
} 2>openssl.log
