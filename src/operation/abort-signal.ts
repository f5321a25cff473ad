import type { Unsubscribable } from 'rxjs';
import { badArgument } from '../errors/checks.js';

const listenersOf = /* @__PURE__ */ new WeakMap<AbortSignal, Set<() => void>>();

export function checkSignal(name: string, signal: AbortSignal): AbortSignal {
  if (typeof signal.addEventListener === 'function') return signal;
  throw badArgument(name, signal, 'an AbortSignal');
}

/** Calls `listener` when `signal` aborts. A signal gets one event listener in all, since Node warns of a leak at eleven. */
export function onAbort(signal: AbortSignal, listener: () => void): Unsubscribable {
  const listeners = listenersOf.get(signal) ?? new Set();
  listenersOf.set(signal, listeners.add(listener));
  if (listeners.size === 1) signal.addEventListener('abort', notify);
  return {
    unsubscribe() {
      if (listeners.delete(listener) && listeners.size === 0) signal.removeEventListener('abort', notify);
    },
  };
}

function notify(this: AbortSignal): void {
  for (const listener of listenersOf.get(this)!) listener();
}
