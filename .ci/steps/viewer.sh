# The log viewer in Chromium, and the packed library in a user's Jest.
. .ci/install.sh
need chromium
npm run test:real -- spec/real/viewer/
