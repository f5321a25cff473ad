import { type EnvironmentProviders, InjectionToken, makeEnvironmentProviders } from '@angular/core';
import type { Observable } from 'rxjs';
import type { ByteChannel } from '../channel/byte-channel.js';
import { checkCount, checkFunction } from '../errors/checks.js';

export interface ChannelsConfig {
  /** How many lines `injectLines` keeps unless it is told otherwise. By default 1,000. */
  keep?: number | undefined;
  /**
   * For tests: gives the channel that `injectLines` reads in place of the opener's, each time that it would open one.
   * The opener is still called, so that its signals count, but what it returns is never subscribed to.
   */
  openInstead?: (() => Observable<ByteChannel> | ByteChannel) | undefined;
}

/** @internal */
export const CHANNELS_CONFIG = /* @__PURE__ */ new InjectionToken<ChannelsConfig>('rx-channels');

/** Configures `injectLines` for an application, a route or a `TestBed`. Without it, the defaults apply. */
export function provideChannels(config: ChannelsConfig = {}): EnvironmentProviders {
  if (config.keep !== undefined) checkCount('keep', config.keep, 1);
  if (config.openInstead !== undefined) checkFunction('openInstead', config.openInstead);
  return makeEnvironmentProviders([{ provide: CHANNELS_CONFIG, useValue: config }]);
}
