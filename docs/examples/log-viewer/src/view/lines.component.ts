import {
  ChangeDetectionStrategy,
  ChangeDetectorRef,
  Component,
  computed,
  DestroyRef,
  ElementRef,
  inject,
  input,
  model,
  output,
  signal,
  viewChild,
} from '@angular/core';
import { takeUntilDestroyed, toObservable } from '@angular/core/rxjs-interop';
import type { LineList } from '../log/line-list';
import { mapLatest } from '../log/map-latest';
import type { Line } from '../log/page';
import { END, type Excerpt, type Position, readExcerpt, START } from './excerpt';
import { isAtBottom, rowOf, rowsInSight, yOf } from './geometry';
import { Row } from './row.component';
import { keepSelection, selectedLines, type Slot, slotsOf } from './selection';

/** In pixels. A row that wraps is higher. */
const ROW_HEIGHT = 22;

/**
 * A list of any length. No element can be as high as millions of lines, so the browser scrolls only an excerpt of a few
 * screens, which is replaced as the reader moves. A slider covers that scrollbar, and stands for the whole list.
 */
@Component({
  selector: 'app-lines',
  imports: [Row],
  templateUrl: './lines.component.html',
  changeDetection: ChangeDetectionStrategy.OnPush,
  host: {
    '[class.wrap]': 'wrap()',
    '[style.--row-height.px]': 'rowHeight',
    '(document:keydown)': 'onKey($event)',
    '(document:selectionchange)': 'onSelect()',
  },
})
export class Lines {
  readonly list = input.required<LineList>();
  readonly pattern = input<RegExp>();
  readonly wrap = input(false);
  /** A note above the first line. */
  readonly heading = input('');
  /** A live list stays at its end until it is paused, which scrolling back does. */
  readonly isLive = input(false);
  readonly paused = model(false);
  /** A line's number was clicked. */
  readonly picked = output();
  readonly failed = output<Error>();

  protected readonly rowHeight = ROW_HEIGHT;
  protected readonly excerpt = signal<Excerpt>({ lines: [], firstRow: 0 });
  protected readonly slots = signal<readonly Slot[]>([]);
  protected readonly digits = computed(() => String(this.excerpt().lines.at(-1)?.number ?? 0).length);
  protected readonly marked = signal<number | undefined>(undefined);
  /** The one long line that is shown in full. */
  protected readonly whole = signal<Line | undefined>(undefined);
  protected readonly fraction = signal(0);
  protected readonly canScroll = signal(false);

  private readonly scrollerRef = viewChild.required<ElementRef<HTMLElement>>('scroller');
  readonly #changes = inject(ChangeDetectorRef);
  readonly #size = signal({ width: 0, height: 0 });
  readonly #position = signal(START);
  readonly #isFollowing = computed(() => this.isLive() && !this.paused());
  readonly #wanted = computed(() => (this.#isFollowing() ? END : this.#position()));
  /** The `scrollTop` that is accounted for. Any other is the reader's doing. */
  #knownTop = 0;
  #mustShowMatch = false;

  constructor() {
    const observer = new ResizeObserver(([{ contentRect }]) => this.#size.set(contentRect));
    observer.observe(inject(ElementRef).nativeElement);
    inject(DestroyRef).onDestroy(() => observer.disconnect());

    toObservable(computed(() => ({ list: this.list(), position: this.#wanted(), layout: [this.#size(), this.wrap()] })))
      .pipe(
        mapLatest(({ list, position }) => this.#read(list, position)),
        takeUntilDestroyed(),
      )
      .subscribe();
  }

  /** The number of the first line in sight. */
  get topLine(): number {
    return this.excerpt().lines[rowsInSight(this.#scroller).first]?.number ?? 0;
  }

  /** Marks a line, and shows it among its neighbours. If the list has yet to reach it, the view follows until it does. */
  reveal(number: number, inFull = false): void {
    this.marked.set(number);
    this.#mustShowMatch = true;
    this.#moveTo({ line: number, y: ROW_HEIGHT * Math.floor(this.#screen / 3) });
    if (inFull && this.whole()?.number !== number) void this.toggleWhole(number);
  }

  /** Forgets all about the log that was shown. */
  reset(): void {
    this.marked.set(undefined);
    this.whole.set(undefined);
    this.slots.set([]);
    this.#position.set(START);
  }

  focus(): void {
    this.#scroller.focus();
  }

  protected pause(): void {
    if (this.isLive()) this.paused.set(true);
  }

  protected pick(number: number): void {
    this.marked.set(number);
    this.#moveTo({ line: number, y: yOf(this.#scroller, number) });
    this.picked.emit();
  }

  protected async toggleWhole(number: number): Promise<void> {
    this.pause();
    const isWhole = this.whole()?.number === number;
    try {
      this.whole.set(isWhole ? undefined : await this.list().whole(number));
    } catch (error) {
      return this.failed.emit(error as Error);
    }
    this.#changes.detectChanges();
    if (isWhole) rowOf(this.#scroller, number)?.scrollIntoView({ block: 'nearest' });
    else if (number === this.marked()) this.#showMatch();
  }

  protected onScroll(): void {
    const { scrollTop } = this.#scroller;
    if (scrollTop === this.#knownTop) return;
    if (scrollTop < this.#knownTop && !isAtBottom(this.#scroller)) this.pause();
    this.#position.set({ line: this.topLine });
    this.#noteScrolling();
  }

  /** Waiting for the scroll would be too late: a live list is back at its end by the next frame. */
  protected onWheel({ deltaY }: WheelEvent): void {
    if (deltaY < 0) this.pause();
  }

  protected onDrag(fraction: number): void {
    const lastTop = Math.max(this.list().count - rowsInSight(this.#scroller).count, 0);
    this.#moveTo(fraction === 1 ? END : { row: Math.round(fraction * lastTop), y: 0 });
  }

  protected onSelect(): void {
    if (selectedLines(this.#scroller)) this.pause();
  }

  protected onKey(event: KeyboardEvent): void {
    const target = event.target as HTMLElement;
    if (event.altKey || event.shiftKey || target.matches('select')) return;
    const page = this.#scroller.clientHeight - ROW_HEIGHT;
    const distance = { ArrowUp: -ROW_HEIGHT, ArrowDown: ROW_HEIGHT, PageUp: -page, PageDown: page }[event.key];
    const isTyping = target.matches('input:not([type=range])');
    if (distance && !event.ctrlKey && !event.metaKey) this.#scrollBy(distance);
    else if (event.key === 'Home' && !isTyping) this.#moveTo(START);
    else if (event.key === 'End' && !isTyping) this.#moveToEnd();
    else return;
    event.preventDefault();
  }

  #scrollBy(distance: number): void {
    if (distance < 0) this.pause();
    this.#scroller.scrollTop += distance;
    this.onScroll();
  }

  #moveTo(position: Position): void {
    this.pause();
    this.#position.set(position);
  }

  #moveToEnd(): void {
    this.#position.set(END);
    this.paused.set(false);
  }

  async #read(list: LineList, position: Position): Promise<void> {
    try {
      const excerpt = await readExcerpt(list, position, this.#screen);
      // If the reader has scrolled meanwhile, showing this would undo that. The next read is already waiting.
      if (position === this.#wanted() || this.#wanted().y !== undefined) this.#show(excerpt, position);
    } catch (error) {
      if (list === this.list()) this.failed.emit(error as Error);
    }
  }

  /** Renders at once, so that the anchor can be put in its place before anything is painted. */
  #show(excerpt: Excerpt, position: Position): void {
    const scroller = this.#scroller;
    const { anchor } = excerpt;
    const y = position.y ?? (anchor && yOf(scroller, anchor.number)) ?? 0;
    const hadFocus = scroller.contains(document.activeElement);
    if (excerpt.lines.length === 0) this.whole.set(undefined);
    this.excerpt.set(excerpt);
    this.slots.update((slots) => slotsOf(excerpt.lines, slots, selectedLines(scroller)));
    keepSelection(() => this.#changes.detectChanges());

    // Where the browser has itself kept the line in place, leaving `scrollTop` alone lets a smooth scroll go on.
    const drift = anchor ? yOf(scroller, anchor.number)! - y : scroller.scrollHeight;
    if (position === START) scroller.scrollTop = 0;
    else if (Math.abs(drift) >= 1) scroller.scrollTop += drift;
    this.#noteScrolling();

    if (this.#mustShowMatch && anchor && anchor.number === this.marked()) this.#showMatch();
    if (hadFocus && !scroller.contains(document.activeElement)) this.focus();
    const isTemporary = this.#isFollowing() || ('row' in position && position === this.#position());
    if (isTemporary) this.#position.set({ line: this.topLine });
  }

  /** Brings the marked line's first match into sight, since it may be far along the line. */
  #showMatch(): void {
    this.#mustShowMatch = false;
    this.#scroller.querySelector('.marked .match')?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
    this.onScroll();
  }

  #noteScrolling(): void {
    const { scrollTop, scrollHeight, clientHeight } = this.#scroller;
    const { firstRow, lines } = this.excerpt();
    const { first, count } = rowsInSight(this.#scroller);
    const total = this.list().count;
    const isAtEnd = this.#isFollowing() || (isAtBottom(this.#scroller) && firstRow + lines.length >= total);
    this.#knownTop = scrollTop;
    this.canScroll.set(scrollHeight > clientHeight);
    this.fraction.set(isAtEnd ? 1 : (firstRow + first) / Math.max(total - count, 1));
  }

  get #scroller(): HTMLElement {
    return this.scrollerRef().nativeElement;
  }

  get #screen(): number {
    return Math.ceil(this.#size().height / ROW_HEIGHT);
  }
}
