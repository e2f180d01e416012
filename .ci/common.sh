# Shared by `run` and `portability`. Their products go under build/ci, and are reused by later runs.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
root=$PWD
work=$root/build/ci
tools=$work/tools
cores=$(nproc)
mkdir -p "$work"

if [ -d ../shared ]; then
  TRUNCCOMP_REFERENCE_DATA=$(realpath ../shared)
  export TRUNCCOMP_REFERENCE_DATA
fi

announce() { printf '\n=== %s (at %d s)\n' "$*" "$SECONDS"; }

# Installs those of the Debian packages that are missing.
need_debian() {
  local package missing=()
  for package; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  # One unreachable source fails the update, though the others may hold all that is needed.
  [ -n "${apt_updated:-}" ] || apt-get update -qq || true
  apt_updated=yes
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Debian's own Python comes without venv and without its headers.
need_python() {
  python3 -c 'import ensurepip, os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' \
    2>/dev/null || need_debian python3-venv python3-dev
}

need_tools() {
  [ -x "$tools/bin/pip" ] || python3 -m venv "$tools"
  "$tools/bin/pip" install -q -r .ci/requirements-cpp.txt
}

# Debian's R, with what trunccompr and its tests need. The package goes into a library of its own.
need_r() {
  need_debian make libeigen3-dev r-base-core r-cran-{generics,testthat,jsonlite,haven,tibble,foreach} "$@"
  export R_LIBS=$work/r-library
  rm -rf "$R_LIBS" && mkdir "$R_LIBS"
}

r_tests() { (cd r/tests && Rscript testthat.R); }

# configure FOLDER [CMAKE OPTION...]: the C++ tests, with warnings as errors.
configure() {
  PATH=$tools/bin:$PATH cmake -S . -B "$work/$1" -G Ninja --log-level=WARNING \
    -DCMAKE_BUILD_TYPE=None -DPython_EXECUTABLE="$tools/bin/python" \
    -DTRUNCCOMP_TESTS=ON -DTRUNCCOMP_WERROR=ON -DTRUNCCOMP_PYTHON=OFF "${@:2}"
}

# cpp_tests FOLDER [EMULATOR...]
cpp_tests() {
  "$tools/bin/ninja" -C "$work/$1" -j "$cores" --quiet trunccomp_tests
  "${@:2}" "$work/$1/tests/cpp/trunccomp_tests"
}
