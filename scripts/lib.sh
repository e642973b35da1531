# shellcheck shell=bash
# What the scripts and checks share: Debian's packages and sources. All of it prints to standard error.

# Where downloads and builds are kept between runs.
# shellcheck disable=SC2034 # for those who source this file
cache_home=${XDG_CACHE_HOME:-$HOME/.cache}

# need_packages PACKAGE...: installs those that are missing, as root or through sudo.
need_packages() {
  local package missing=() as_root=()
  for package; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  # Checks run side by side, and `apt-get update` fails where `install` would wait its turn.
  "${as_root[@]}" flock /var/lib/apt/lists sh -ec '
    apt-get -qq update
    DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600 install -y --no-install-recommends "$@"
  ' - "${missing[@]}" >&2
}

# need_command COMMAND PACKAGE...: installs the packages, unless the command came from elsewhere.
need_command() {
  command -v "$1" >/dev/null || need_packages "${@:2}"
}

# python_tools NAME REQUIREMENT...: prints the `bin` folder of a virtual environment that has them.
python_tools() {
  local venv=$cache_home/$1
  if [ ! -e "$venv/ready" ]; then
    python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
    python3 -m venv "$venv" && "$venv/bin/pip" install -q "${@:2}" && touch "$venv/ready" || return
  fi >&2
  echo "$venv/bin"
}

# debian_sources RELEASE FOLDER PACKAGE...: downloads the upstream archives of these source packages.
# It asks this machine's own mirrors, with lists of its own, so that apt's state stays as it is.
debian_sources() (
  set -e
  release=$1
  cd "$2"
  state=$(mktemp -d)
  trap 'rm -rf "$state"' EXIT
  mkdir -p "$state"/{parts,lists/partial,cache/archives/partial}
  # shellcheck disable=SC2016 # apt expands these
  apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE) $(COMPONENT)' 'Identifier: Packages' |
    sed -nE "s/^(\S+) (bookworm|trixie) main$/deb-src \1 $release main/p" | sort -u >"$state/sources.list"
  apt=(apt-get -qq -o "Dir::Etc::sourcelist=$state/sources.list" -o "Dir::Etc::sourceparts=$state/parts"
    -o "Dir::State::lists=$state/lists" -o "Dir::Cache=$state/cache" -o APT::Sandbox::User="$(id -un)")
  "${apt[@]}" update
  "${apt[@]}" source --download-only --tar-only --only-source "${@:3}"
) >&2
