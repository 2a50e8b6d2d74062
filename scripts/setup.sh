#!/usr/bin/env bash
# Installs what is missing of the groups named as arguments:
#   run    to build algiz and run programs
#   test   to run the tests and linters
#   bench  to build the peers that algiz is compared with
#   wheel  to build the Python package's wheel
# It installs with apt on Debian and its relatives. Elsewhere it says what to install.
set -euo pipefail

packages=()
descriptions=()

# need PACKAGE DESCRIPTION PROBE...: notes the package as missing unless the probe succeeds.
need() {
  if ! "${@:3}" >/dev/null 2>&1; then
    packages+=("$1")
    descriptions+=("$2")
  fi
}

has_library() {
  PATH="$PATH:/sbin:/usr/sbin" ldconfig -p | grep -F "$1"
}

has_lavapipe() {
  compgen -G '/usr/share/vulkan/icd.d/lvp_icd*.json'
}

# NVRTC and ptxas, where algiz and its tests look for them. NVIDIA has none for macOS.
install_nvidia_tools() {
  local folder="$HOME/.local/share/algiz"
  [[ $(uname) != Linux || -x $folder/nvidia/cuda_nvcc/bin/ptxas ]] ||
    python3 -m pip install --quiet --target "$folder" --upgrade \
      'nvidia-cuda-nvrtc-cu12==12.9.*' 'nvidia-cuda-nvcc-cu12==12.9.*'
}

# install_python FOLDER REQUIREMENT...: installs packages apart from the system's own, unless the
# folder has these for this version of Python.
install_python() {
  local folder="$HOME/.local/share/algiz/$1" wanted
  wanted="$(python3 --version) ${*:2}"
  if [[ $(cat "$folder/installed" 2>/dev/null) != "$wanted" ]]; then
    python3 -m pip install --quiet --target "$folder" --upgrade "${@:2}"
    echo "$wanted" >"$folder/installed"
  fi
}

need_python() {
  need python3 "Python 3.11 or later" python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))'
  need python3-pip "pip" python3 -m pip --version
}

group_run() {
  need build-essential "a C compiler" command -v cc
  need pkg-config "pkg-config" command -v pkg-config
  need libz3-dev "Z3's library and headers" pkg-config --exists z3
  if [[ $(uname) == Linux ]]; then
    need libvulkan1 "the Vulkan loader" has_library libvulkan.so.1
    need mesa-vulkan-drivers "lavapipe, Mesa's software Vulkan driver" has_lavapipe
  fi
}

group_test() {
  need spirv-tools "spirv-val, from SPIRV-Tools" command -v spirv-val
  need chromium "Chromium, for its WebGPU and SwiftShader" command -v chromium
  need g++ "a C++ compiler" command -v c++
  need cppcheck "Cppcheck" command -v cppcheck
  need_python
  need shellcheck "ShellCheck" command -v shellcheck
  need npm "npm, to run the JavaScript linter and type checker" command -v npx
  if ! { cargo clippy --version && cargo fmt --version; } >/dev/null 2>&1; then
    rustup component add clippy rustfmt
  fi
}

group_bench() {
  need g++ "a C++ compiler with OpenMP" command -v c++
  need libthrust-dev "Thrust's headers" c++ -x c++ -E -include thrust/version.h /dev/null
  need libtbb-dev "oneTBB" pkg-config --exists tbb
  need libopenblas-dev "OpenBLAS" pkg-config --exists openblas
  need_python
}

install_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "Install these with your system's package manager, then try again:" >&2
    printf '  - %s\n' "${descriptions[@]}" >&2
    exit 1
  fi
  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get --quiet --yes)
  [[ $EUID == 0 ]] || apt=(sudo "${apt[@]}")
  echo "Installing ${packages[*]}"
  "${apt[@]}" update
  "${apt[@]}" install --no-install-recommends "${packages[@]}"
}

for group in "$@"; do
  case $group in
    run) group_run ;;
    test) group_test ;;
    bench) group_bench ;;
    wheel) need_python ;;
    *) echo "usage: $0 [run] [test] [bench] [wheel]" >&2 && exit 2 ;;
  esac
done
[[ ${#packages[@]} == 0 ]] || install_packages

for group in "$@"; do
  case $group in
    test)
      install_nvidia_tools
      install_python python 'wgpu==0.33.*' 'numpy==2.4.*' 'ruff==0.17.*' 'mypy==2.*' 'pytest==9.*' \
        'dask[array,distributed]==2026.*'
      ;;
    bench) install_python python-peers 'numpy==2.*' numba jax ;;
    wheel) install_python python-wheel 'maturin==1.*' 'patchelf; sys_platform == "linux"' ;;
  esac
done
