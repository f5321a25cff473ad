import { Chore } from '../../core/barrier.js';
import type { Engine } from '../../core/channel-core.js';
import type { LockClaim } from './lock-claim.js';

/** Drops a claim after all the writes before it, including those that still wait for their sources. */
export class Release extends Chore<void> {
  constructor(claim: LockClaim) {
    // Once a layer has taken the file over, it is the layer that is written to, and it may hold bytes back.
    const { root, transport, output } = claim.owner.sender as Engine;
    super(root, (handler) => {
      const failed = (error: Error): void => handler.failed(error);
      const drop = (): void => {
        try {
          claim.drop();
          output.checkFailure();
        } catch (error) {
          return failed(error as Error);
        }
        handler.completed();
      };
      if (transport.write && transport.flush && !output.isShutDown) transport.flush({ completed: drop, failed });
      else drop();
    });
    this.awaitFeeders();
  }
}
