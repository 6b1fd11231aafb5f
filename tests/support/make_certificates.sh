#!/bin/sh
# usage: make_certificates.sh FOLDER
#
# Makes NAME.pem and NAME.key for the tests. Each bears the name NAME.test and is signed by ca.pem,
# except that `expired` and `stranger` pose as B: one has run out, and the other has another authority.
# Those that are made with `special` say below what they are for.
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

# special FILE AUTHORITY EXTENSION...
# shellcheck disable=SC2086
special() {
  file=$1 signer=$2
  shift 2
  openssl req $new_key -keyout "$file.key" -subj "/CN=$file.test" "$@" |
    openssl x509 -req -CA "$signer.pem" -CAkey "$signer.key" -copy_extensions copy -days 7300 -out "$file.pem"
}

{
  authority other-ca
  authority ca
  for name in A B C Client Auth Server; do
    issue $name $name ca 7300
  done
  special nameless ca
  special spiffe ca -addext "subjectAltName=URI:spiffe://shop.test/a,DNS:Spiffe.Test"
  special below ca -addext "subjectAltName=DNS:x.A.test"
  special wildcard ca -addext "subjectAltName=DNS:*.A.test"
  special listener-only ca -addext "subjectAltName=DNS:A.test" -addext "extendedKeyUsage=serverAuth"
  for team in east west; do
    special $team ca -addext "basicConstraints=critical,CA:TRUE"
    for name in A B; do
      issue $team-$name $name $team 7300
      cat $team.pem >>$team-$name.pem
    done
  done
  cp A.pem locked.pem
  openssl pkey -in A.key -aes256 -passout pass:secret -out locked.key
  issue expired B ca 0
  issue stranger B other-ca 7300
} 2>openssl.log
