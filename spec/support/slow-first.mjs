import Sequencer from '@jest/test-sequencer';

const SLOW = /\b(docs|start|simulation|reads)\.spec\.ts$/;

/** Before Jest has timed the specs it starts with the longest files, which would leave these short, slow ones for last. */
export default class extends Sequencer {
  sort(tests) {
    return super.sort(tests).sort((a, b) => SLOW.test(b.path) - SLOW.test(a.path));
  }
}
