import { DecimalPipe } from '@angular/common';
import {
  ChangeDetectionStrategy,
  Component,
  computed,
  effect,
  inject,
  linkedSignal,
  signal,
  untracked,
  viewChild,
} from '@angular/core';
import { Log, RATES, type Source } from './log.service';
import type { LineList } from './log/line-list';
import { visibleText } from './log/screen-text';
import { connectionNotice, encodingNotice, faultNotice, type Notice } from './notices';
import { type Hit, Search } from './search.service';
import { type Drop, FileDrop } from './view/file-drop.component';
import { Lines } from './view/lines.component';
import { SearchBox } from './view/search-box.component';
import { StatusBar } from './view/status-bar.component';

/** The page. It connects the controls to the log, the search and the list. */
@Component({
  selector: 'app-viewer',
  imports: [DecimalPipe, FileDrop, Lines, SearchBox, StatusBar],
  providers: [Log, Search],
  templateUrl: './viewer.component.html',
  changeDetection: ChangeDetectionStrategy.OnPush,
})
export class Viewer {
  protected readonly log = inject(Log);
  protected readonly search = inject(Search);
  protected readonly rates = RATES;
  protected readonly filters = signal(false);
  protected readonly wrap = signal(matchMedia('(width < 700px)').matches);
  private readonly view = viewChild.required(Lines);

  // These three last until another source is opened.
  protected readonly readError = linkedSignal<Source, Error | undefined>({
    source: this.log.source,
    computation: () => undefined,
  });
  readonly #dropMessage = linkedSignal({ source: this.log.source, computation: () => '' });
  readonly #dismissed = linkedSignal({ source: this.log.source, computation: (): string[] => [] });

  /** Until a new filter has its first result, the lines that are shown stay. */
  protected readonly shown = linkedSignal<LineList | undefined, LineList>({
    source: () => (this.filters() && this.search.pattern() ? this.search.matches() : this.log.lines()),
    computation: (list, previous) => list ?? previous?.value ?? this.log.lines(),
  });

  protected readonly heading = computed(() => {
    const dropped = (this.log.pages()[0]?.from ?? 1) - 1;
    return dropped > 0 ? `The ${dropped.toLocaleString('en')} lines before these are no longer kept.` : '';
  });

  protected readonly whyEmpty = computed(() => {
    if (this.log.lines().count > 0) return this.search.progress() < 1 ? 'Searching…' : 'No line matches.';
    if (this.log.error()) return '';
    return this.log.hasEnded() ? 'The file is empty.' : 'Waiting for the first line…';
  });

  protected readonly notices = computed(() => {
    const { file, encoding } = this.log.source();
    const state = this.log.state();
    const error = this.readError() ?? this.search.error() ?? this.log.error();
    const notices: (Notice | undefined | false)[] = [
      error && faultNotice(error, file),
      connectionNotice(this.log.connection(), this.log.paused()),
      state?.kind === 'file' && encodingNotice(state, encoding !== undefined),
      this.#dropMessage() !== '' && { text: this.#dropMessage() },
    ];
    return notices.filter((notice): notice is Notice => !!notice && !this.#dismissed().includes(notice.text));
  });

  constructor() {
    effect(() => {
      const hit = this.search.hit();
      if (hit) untracked(() => this.#reveal(hit));
    });
    // Once a stream goes on, its oldest matches are dropped, and a hit's place among the rest would be wrong.
    effect(() => {
      if (this.log.isLive() && !this.log.paused()) this.search.hit.set(undefined);
    });
  }

  protected openLive(rate: number): void {
    if (rate === this.log.source().rate) return;
    this.view().reset();
    this.log.source.set({ rate });
  }

  /** A file that is chosen again, as one must be after it has grown, keeps its place and its encoding. */
  protected openFile(file: File | undefined): void {
    if (!file) return;
    const source = this.log.source();
    const isSame = file.name === source.file?.name && this.notices().some((notice) => notice.needsFile);
    if (!isSame) this.view().reset();
    this.log.source.set({ file, encoding: isSame ? source.encoding : undefined });
  }

  protected onDrop({ file, message }: Drop): void {
    this.openFile(file);
    if (file) this.view().focus();
    this.#dismissed.update((texts) => texts.filter((text) => text !== message));
    this.#dropMessage.set(message);
  }

  /** In a file, typing goes to the next match. A stream goes on, and its matches are marked as they come. */
  protected find(query: string): void {
    const start = this.search.hit()?.line.number ?? this.view().topLine;
    this.search.query.set(query);
    if (query && !this.log.isLive()) this.search.step('next', start);
  }

  protected step(direction: 'next' | 'previous'): void {
    if (!this.search.pattern()) return;
    if (this.log.isLive()) this.log.paused.set(true);
    this.search.step(direction, this.view().topLine);
  }

  protected goTo(number: number): void {
    this.filters.set(false);
    this.view().reveal(number);
    this.view().focus();
  }

  protected dismiss({ text }: Notice): void {
    this.#dismissed.update((texts) => [...texts, text]);
  }

  #reveal({ line }: Hit): void {
    const isMatchCutOff = !this.search.pattern()?.test(visibleText(line.text));
    this.view().reveal(line.number, isMatchCutOff);
  }
}
