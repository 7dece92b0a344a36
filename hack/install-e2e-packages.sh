#!/usr/bin/env bash
# Installs the Debian packages that `make e2e` runs against. Their services are neither started nor left enabled: the
# tests run their own copies on loopback.
set -euo pipefail

missing=()
for package in erlang-base haproxy nats-server prometheus rabbitmq-server victoria-metrics; do
	[[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
done
((${#missing[@]})) || exit 0
((EUID == 0)) || exec sudo "$0"

# Debian's packages ask this program before they start a service, and 101 means no. One that exists is the
# administrator's, and is kept.
policy=/usr/sbin/policy-rc.d
if [[ ! -e $policy ]]; then
	trap 'rm -f "$policy"' EXIT
	printf '#!/bin/sh\nexit 101\n' >"$policy"
	chmod +x "$policy"
fi

export DEBIAN_FRONTEND=noninteractive
apt-get -o Acquire::Retries=3 update -qq
apt-get -o Acquire::Retries=3 -o DPkg::Lock::Timeout=300 install -qq --no-install-recommends "${missing[@]}"
if command -v systemctl >/dev/null; then
	for package in "${missing[@]}"; do
		case $package in
		erlang-base) systemctl disable epmd.service epmd.socket ;;
		*) systemctl disable "$package" ;;
		esac
	done
fi
