# The NIO.2 examples against a real JVM.
. .ci/install.sh
command -v javac >/dev/null || need default-jdk-headless
npm run test:real -- jvm
