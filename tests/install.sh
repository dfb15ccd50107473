#!/usr/bin/env bash
# Installs the committed tree from its git URL and from its package file, and starts a project with each.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# The two builds share their dependencies.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target/install}

cargo install --locked --git "file://$root" --rev "$(git -C "$root" rev-parse HEAD)" --root "$scratch/git" orbitpipe
cargo package --locked --no-verify --manifest-path "$root/Cargo.toml"
tar -xzf "$CARGO_TARGET_DIR"/package/orbitpipe-*.crate -C "$scratch"
cargo install --locked --path "$scratch"/orbitpipe-* --root "$scratch/package"
rm -rf "$scratch"/orbitpipe-*

for source in git package; do
    mkdir "$scratch/$source/empty"
    cd "$scratch/$source/empty"
    ../bin/orbitpipe init
    ../bin/orbitpipe run
    grep -q "Every check passes" out/pipeline/report.html
done
echo "Both installations work."
