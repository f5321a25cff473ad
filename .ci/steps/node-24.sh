# The tests again, on the newest Node that the library is measured on.
prefix="${TMPDIR:-/tmp}/rx-channels-node-24"
[ -x "$prefix/bin/node" ] || micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge nodejs=24
export PATH="$prefix/bin:$PATH"
node --version | grep '^v24\.'
npm test
npm run test:real -- package --testNamePattern 'npm pack'
