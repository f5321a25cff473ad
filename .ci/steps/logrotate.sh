#!/usr/bin/env bash
# Follows a log while the real logrotate rotates it.
set -euo pipefail
cd "$(dirname "$0")/../.."
. .ci/install.sh
need logrotate

# Debian puts logrotate in /usr/sbin.
PATH=$PATH:/usr/sbin npm run test:real -- logrotate
