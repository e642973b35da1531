# shellcheck shell=bash disable=SC2034
# The start of a check that runs Android's classes: the tools, a scratch folder, and a class path with
# softbinder's classes over what `cargo test --workspace` has built.

source scripts/lib.sh
need_command javac openjdk-17-jdk-headless
need_command mvn maven
built=${CARGO_TARGET_DIR:-$PWD/target}/debug
work=$(mktemp -d)
trap 'jobs -p | xargs -r kill; rm -rf "$work"' EXIT
unset SOFTBINDER_SOCKET SOFTBINDER_DEVICE

mkdir "$work/native"
ln -s "$built/deps/libbinder_ndk.so" "$built/softbinder" "$work/native"
mvn -B -q -f java process-classes org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath \
  -Dsoftbinder.native.dir="$work/native" -Dmdep.outputFile="$work/dependencies"
class_path=$work:$PWD/java/target/classes:$(cat "$work/dependencies")
