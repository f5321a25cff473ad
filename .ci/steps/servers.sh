#!/usr/bin/env bash
# Runs the Redis, NATS and SMTP examples against the real servers, which the tests start on loopback.
set -euo pipefail
cd "$(dirname "$0")/../.."
. .ci/install.sh
need redis-server nats-server python3-aiosmtpd

# Debian puts nats-server in /usr/sbin.
PATH=$PATH:/usr/sbin npm run test:real -- servers
