import type { Observer } from 'rxjs';

/** What is used of zone.js, through which Angular learns that a callback may have changed the page. */
interface Zone {
  run(work: () => void): void;
  scheduleMicroTask(source: string, work: () => void): unknown;
}

/** The zone that has a microtask of `enter` pending. */
let busyZone: Zone | undefined;

/**
 * Where zone.js is loaded, makes `observer` run in the present zone. A channel cannot simply inherit that zone: the
 * platform's `await` loses it, and subscribers in several zones share one channel.
 */
export function inCurrentZone<T>(observer: Observer<T>): Observer<T> {
  const zone = currentZone();
  if (!zone) return observer;
  return {
    next: (value) => (currentZone() === zone ? observer.next(value) : enter(zone, () => observer.next(value))),
    error: (error: unknown) => enter(zone, () => observer.error(error)),
    complete: () => enter(zone, () => observer.complete()),
  };
}

export function currentZone(): Zone | undefined {
  return (globalThis as { Zone?: { current?: Zone } }).Zone?.current;
}

/** Angular checks the page each time its zone is left with no microtask pending. This makes it wait for the last item. */
function enter(zone: Zone, work: () => void): void {
  if (busyZone !== zone) {
    busyZone = zone;
    zone.scheduleMicroTask('rx-channels', () => (busyZone = undefined));
  }
  zone.run(work);
}
