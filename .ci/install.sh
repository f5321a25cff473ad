# need PACKAGE...: installs those of Debian's packages that are missing.
need() {
  dpkg -s "$@" >/dev/null 2>&1 && return
  local sudo=''
  [ "$(id -u)" = 0 ] || sudo=sudo
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}
