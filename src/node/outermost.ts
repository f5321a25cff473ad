import type { Lifecycle } from '../channel/lifecycle.js';

/** The lifecycle that has a channel's resource now: its own, or that of the last layer to take it over. */
export function outermost(lifecycle: Lifecycle): Lifecycle {
  return lifecycle.heir ? outermost(lifecycle.heir) : lifecycle;
}
