#!/usr/bin/env bash
# Installs factbot and its checkers into a folder that the Action caches. With --key, prints that cache's key.
set -euo pipefail
source=$(cd "$(dirname "$0")/.." && pwd)
tools=$RUNNER_TEMP/factbot-tools

OLDEST_CBMC=5.95

# shellcheck source=action/libpython.sh
source "$source/action/libpython.sh"

has() { command -v "$1" >/dev/null; }

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else has sudo && sudo --non-interactive "$@"; fi
}

print_key() {
  cd "$source"
  {
    echo "$PYTHON" "$tools" "$(uname -m)"
    cat /etc/os-release pyproject.toml requirements.txt
    find bot -type f -not -name '*.pyc' -print0 | LC_ALL=C sort -z | xargs -0 sha256sum
  } | sha256sum | sed 's/^\(.\{24\}\).*/key=\1/'
}

has_compiler() { has gcc && echo '#include <stdio.h>' | gcc -E - >/dev/null 2>&1; }

# GitHub's own runners have these. A container or a self-hosted runner may not.
install_basics() {
  local missing=()
  has git || missing+=(git ca-certificates)
  [ "${GITHUB_EVENT_NAME:-}" = workflow_run ] || has_compiler || missing+=(gcc libc6-dev)
  [ "${#missing[@]}" = 0 ] && return
  as_root apt-get update -qq && apt_install "${missing[@]}" && return
  echo "::error title=factbot::This runner lacks ${missing[*]}, and apt could not install them. Add them to its image."
  exit 3
}

apt_install() {
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@" >/dev/null
}

install_factbot() {
  "$tools/venv/bin/factbot" --version 2>/dev/null && return
  "$PYTHON" -m venv --clear "$tools/venv"
  [ -z "${SSL_CERT_FILE:-}" ] || export PIP_CERT=${PIP_CERT:-$SSL_CERT_FILE}
  local pip=("$tools/venv/bin/pip" install --quiet --disable-pip-version-check)
  "${pip[@]}" --require-hashes --requirement "$source/requirements.txt"
  "${pip[@]}" --no-deps "$source"
}

# Each step is checked by hand, since a caller that tests the result switches `set -e` off.
install_cbmc() {
  local packages=$tools/packages version
  if ! compgen -G "$packages/cbmc_*.deb" >/dev/null; then
    as_root apt-get update -qq || return
    version=$(LC_ALL=C apt-cache policy cbmc | sed -n 's/^ *Candidate: \([0-9]\)/\1/p')
    dpkg --compare-versions "$version" ge "$OLDEST_CBMC" || return
    mkdir -p "$packages/partial"
    as_root apt-get install -qq --download-only --no-install-recommends -o "Dir::Cache::archives=$packages" cbmc || return
    as_root rm -rf "$packages/partial" "$packages/lock"
  fi
  # The packages may have been cached on an image that had more of their dependencies.
  as_root dpkg --install "$packages"/*.deb >/dev/null || { as_root apt-get update -qq && apt_install --fix-broken cbmc; }
}

if [ "$(uname)" != Linux ]; then
  echo "::error title=factbot::The Action needs a Linux runner."
  exit 3
elif [ "${1:-}" = --key ]; then
  print_key
else
  install_basics
  install_factbot
  # Posting a fork's review proves nothing.
  if [ "${GITHUB_EVENT_NAME:-}" != workflow_run ] && ! has cbmc && ! install_cbmc; then
    echo "factbot: CBMC $OLDEST_CBMC or later could not be installed here, so ESBMC works alone."
  fi
fi
