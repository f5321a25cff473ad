# The package as users get it: its API, its metadata, and an installation in an empty folder.
npm run --silent build
node .ci/api-report.mjs
npm run --silent docs
npm run test:real -- package
