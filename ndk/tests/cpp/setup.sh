# shellcheck shell=bash disable=SC2034
# The start of each C++ check: the tools, a scratch folder, and what `cargo test --workspace` has built.

source scripts/lib.sh
need_packages clang cmake g++ make ninja-build pkg-config
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Tests leave the library in deps/, and CMake wants it beside the program.
built=$work/built
mkdir "$built"
for file in softbinder softbinder-peer deps/libbinder_ndk.so; do
  ln "target/debug/$file" "$built/" 2>/dev/null || cp "target/debug/$file" "$built/"
done
softbinder=$built/softbinder
warnings=(-Wall -Wextra -Werror)
unset SOFTBINDER_SOCKET SOFTBINDER_DEVICE
