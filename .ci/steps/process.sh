#!/usr/bin/env bash
# Runs the channel contract on child processes, of which it starts too many for the quick tests.
set -euo pipefail
cd "$(dirname "$0")/../.."

npm run test:real -- process
