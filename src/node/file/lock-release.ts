import { Barrier } from '../../core/barrier.js';
import type { ChannelCore } from '../../core/channel-core.js';
import type { LockClaim } from './lock-claim.js';

/** Drops a claim after all the writes before it, including those that still wait for their sources. */
export class Release extends Barrier<void> {
  constructor(claim: LockClaim) {
    // Once a layer has taken the file over, it is the layer that is written to, and it may hold bytes back.
    const { root, transport, outbound } = claim.owner.closer as ChannelCore;
    super(root, (handler) => {
      const failed = (error: Error): void => handler.failed(error);
      const drop = (): void => {
        try {
          claim.drop();
          outbound.checkFailure();
        } catch (error) {
          return failed(error as Error);
        }
        handler.completed();
      };
      if (transport.write && transport.flush && !outbound.isShutDown) transport.flush({ completed: drop, failed });
      else drop();
    });
    this.awaitFeeders();
  }
}
