npm run build
node .ci/bundle-size.mjs
