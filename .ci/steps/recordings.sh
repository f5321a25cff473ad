#!/usr/bin/env bash
# Records buffers and text from a real JDK with another seed than the one in spec/jdk, and replays that.
set -euo pipefail
cd "$(dirname "$0")/../.."
. .ci/install.sh
need openjdk-17-jdk-headless

seed=${JDK_SEED:-2}
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

java spec/jdk/RecordBuffers.java "$seed" 3000 >"$folder/buffers.jsonl"
java spec/jdk/RecordText.java "$seed" 4000 >"$folder/text.jsonl"
JDK_RECORDINGS=$folder npx jest spec/jdk/buffers spec/jdk/text
