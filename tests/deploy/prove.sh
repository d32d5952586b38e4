#!/bin/bash
# Proofs that take minutes and need the package index. Both use the last commit, not the work tree.
#
#   prove.sh package   A wheel, and pip install git+file://, each run the demo from an empty directory.
#   prove.sh image     buildah builds and runs the Dockerfile on a stand-in base, with no engine or registry.
#                      It needs root, buildah and debootstrap. BASE_ROOT=DIR keeps the base between runs.
set -euo pipefail

checkout=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
work=$(mktemp -d)
demo=
trap '[ -z "$demo" ] || { kill -INT -- "-$demo"; wait; }; rm -rf "$work"' EXIT
git clone --quiet "$checkout" "$work/source"
mkdir "$work/empty"
cd "$work/empty"

fail() {
  echo "FAILED: $1" >&2
  exit 1
}

# Run "COMMAND... farmctl" as the demo until it meets the tour's demand, and fetch what it serves.
run_demo() {
  local port url
  port=$(python3 -c 'import socket; s = socket.create_server(("127.0.0.1", 0)); print(s.getsockname()[1])')
  url=http://127.0.0.1:$port
  set -m # A process group of its own, as a terminal would give it.
  "$@" demo --port "$port" >"$work/demo.log" 2>&1 </dev/null &
  demo=$!
  set +m
  local started=$SECONDS
  until curl -sf "$url/api/v1/farm" | python3 -c \
    'import json, sys; sys.exit(abs(json.load(sys.stdin)["power_kw"] - 17000) > 170)' 2>/dev/null; do
    kill -0 "$demo" && ((SECONDS - started < 300)) || fail "the demo did not get there: $(tail "$work/demo.log")"
    sleep 1
  done
  for path in "" docs metrics $(git -C "$work/source/controller/service/console" ls-files); do
    curl -sf -o /dev/null "$url/$path" || fail "/$path is not served"
  done
  kill -INT -- "-$demo"
  wait "$demo" || true
  while kill -0 -- "-$demo" 2>/dev/null; do sleep 0.2; done
  demo=
  echo "ok: the demo met its demand after $((SECONDS - started)) s, and served the console"
}

prove_package() {
  python3 -m venv "$work/from-wheel"
  "$work/from-wheel/bin/pip" wheel --quiet --no-deps --wheel-dir "$work/dist" "$work/source"
  "$work/from-wheel/bin/pip" install --quiet "$work"/dist/*.whl
  rm -r "$work/source/turbine_sim" # Nothing may lean on the checkout.
  run_demo "$work/from-wheel/bin/farmctl"

  python3 -m venv "$work/from-git"
  "$work/from-git/bin/pip" install --quiet "git+file://$checkout"
  run_demo "$work/from-git/bin/farmctl"
}

# Debian with its own Python, trusting the certificates that this machine trusts.
make_base() {
  local root=${BASE_ROOT:-$work/base} bundle=/etc/ssl/certs/ca-certificates.crt mirror container
  if [ ! -e "$root/usr/bin/python" ]; then
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' | sort -u | head -n 1)
    debootstrap --variant=minbase --include=python3-venv,python-is-python3,ca-certificates \
      bookworm "$root" ${mirror:+"$mirror"} >"$work/debootstrap.log"
  fi
  container=$(buildah from scratch)
  buildah copy --quiet "$container" "$root" /
  buildah copy --quiet "$container" "$bundle" "$bundle"
  buildah config --env PATH=/usr/sbin:/usr/bin:/sbin:/bin --env PIP_CERT="$bundle" "$container"
  buildah commit --quiet --rm "$container" stand-in >/dev/null
}

prove_image() {
  export BUILDAH_ISOLATION=chroot CONTAINERS_STORAGE_CONF=$work/storage.conf
  printf '[storage]\ndriver = "vfs"\ngraphroot = "%s"\nrunroot = "%s"\n' "$work/images" "$work/run" \
    >"$CONTAINERS_STORAGE_CONF"
  make_base
  # Through an archive, so that files come back as a registry would return them.
  buildah build --quiet --pull-never --build-arg BASE_IMAGE=localhost/stand-in \
    --tag "oci-archive:$work/farmctl.tar" "$work/source"
  local container inside cache
  container=$(buildah from --quiet "oci-archive:$work/farmctl.tar")
  inside=(buildah run "$container" --)
  cache='find /var/cache/farmctl -type f -printf "%p %T@\n" | sort'

  [ "$("${inside[@]}" id -u)" != 0 ] || fail "the image runs as root"
  "${inside[@]}" sh -c 'test -w /var/lib/farmctl -a -w /var/cache/farmctl -a ! -w /opt/farmctl' ||
    fail "the image's user can write its code, or cannot write its state and cache"
  "${inside[@]}" sh -c "$cache" >"$work/cache-before"
  [ -s "$work/cache-before" ] || fail "the numba cache is empty"
  run_demo "${inside[@]}" farmctl
  "${inside[@]}" sh -c "$cache" | diff "$work/cache-before" - || fail "the demo had to compile"
  echo "ok: not root, and nothing was compiled; the archive is $(du -m "$work/farmctl.tar" | cut -f1) MB"
}

case ${1:-} in
package | image) "prove_$1" ;;
*) fail "say package or image" ;;
esac
