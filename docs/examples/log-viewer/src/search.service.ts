import { computed, inject, Injectable, linkedSignal, signal, untracked } from '@angular/core';
import { takeUntilDestroyed, toObservable } from '@angular/core/rxjs-interop';
import { injectStream } from 'rx-channels/angular';
import { map } from 'rxjs';
import { Log } from './log.service';
import { LineList } from './log/line-list';
import { mapLatest } from './log/map-latest';
import type { Line } from './log/page';
import { matchesSoFar, patternOf, search$ } from './log/search';

/** A move to the first match from a line on, or to the last match before it. */
interface Step {
  readonly line: number;
  readonly direction: 'next' | 'previous';
}

export interface Hit {
  readonly line: Line;
  /** Its place among the matches, from 0. */
  readonly row: number;
}

/** The search of the open log, as signals. */
@Injectable()
export class Search {
  readonly #log = inject(Log);
  readonly query = signal('');
  readonly pattern = computed(() => patternOf(this.query()));
  /** When this changes, the search starts afresh. */
  readonly #subject = computed(() => ({ source: this.#log.source(), pattern: this.pattern() }));

  // `toObservable` replays its last value, which just after another log has been opened is still the old one's.
  readonly #pages$ = toObservable(this.#log.pages).pipe(map(() => untracked(this.#log.pages)));
  readonly #found = injectStream(() => {
    const { pattern } = this.#subject();
    return pattern && search$(this.#pages$, pattern);
  });
  readonly #searched = computed(() => {
    const found = this.#found.value();
    return found && matchesSoFar(found);
  });

  /** The matching lines, once there is a first result. */
  readonly matches = computed(() => {
    const pages = this.#searched()?.filter((page) => page.count > 0);
    return pages && new LineList(pages);
  });
  /** From 0 to 1. A live stream is searched as it comes. */
  readonly progress = computed(() => {
    const [searched, state] = [this.#searched(), this.#log.state()];
    if (!searched) return 0;
    if (state?.kind !== 'file') return this.#log.isLive() || this.#log.hasEnded() ? 1 : 0;
    const part = searched.length === state.pages.length ? 1 : searched.length / state.pages.length;
    return this.#log.hasEnded() ? part : part * Math.min(state.progress, 0.99);
  });
  readonly #stepError = linkedSignal({ source: this.#subject, computation: (): Error | undefined => undefined });
  readonly error = computed(() => this.#found.error() ?? this.#stepError());

  /** The match that the reader has stepped to. */
  readonly hit = linkedSignal({ source: this.#subject, computation: (): Hit | undefined => undefined });
  /** It waits here until the search has come far enough. */
  readonly #step = linkedSignal({ source: this.#subject, computation: (): Step | undefined => undefined });

  constructor() {
    toObservable(computed(() => this.#step() && [this.#step(), this.matches(), this.progress()]))
      .pipe(
        mapLatest(() => this.#takeStep().catch((error: Error) => this.#stepError.set(error))),
        takeUntilDestroyed(),
      )
      .subscribe();
  }

  /** Moves `hit` on, around the ends of the log. Without a hit, it starts from the line with this number. */
  step(direction: Step['direction'], start: number): void {
    const hit = this.hit();
    const line = hit ? hit.line.number + (direction === 'next' ? 1 : 0) : start;
    this.#step.set({ line, direction });
  }

  async #takeStep(): Promise<void> {
    const [step, matches, isComplete] = [this.#step(), this.matches(), this.progress() === 1];
    if (!step || !matches) return;
    const next = await matches.rowOf(step.line);
    const wanted = step.direction === 'next' ? next : next - 1;
    // Until the search is complete, a nearer match may yet be found, and it is too soon to go around the ends.
    if (!isComplete && (wanted < 0 || next === matches.count)) return;
    const row = (wanted + matches.count) % matches.count;
    const [line] = matches.count > 0 ? await matches.slice(row, row + 1) : [];
    if (step !== this.#step()) return;
    this.#step.set(undefined);
    this.hit.set(line && { line, row });
  }
}
