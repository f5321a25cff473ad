. .ci/install.sh
need socat
npm run test:real -- real/serial
