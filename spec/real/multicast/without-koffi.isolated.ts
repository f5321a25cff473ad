import { unbound, withoutKoffi } from '../../node/datagram/support.js';
import { GROUP } from './network.js';
import { multicastSuite } from './suite.js';

withoutKoffi();
multicastSuite();

test('blocking a source says what to install', () => {
  const key = unbound().join(GROUP, 'lo');
  expect(() => key.block('127.0.0.1')).toThrow(/npm install koffi/);
  expect(() => key.unblock('127.0.0.1')).toThrow(/is not blocked/);
});
