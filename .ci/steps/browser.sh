. .ci/install.sh
need chromium
npm run test:real -- real/browser
