# Multicast and broadcast, also with a real JVM, in a network namespace of their own.
. .ci/install.sh
command -v ip >/dev/null || need iproute2
command -v javac >/dev/null || need default-jdk-headless
npm run test:real -- multicast
