import {
  afterRenderEffect,
  ChangeDetectionStrategy,
  Component,
  computed,
  ElementRef,
  inject,
  input,
  output,
  signal,
  untracked,
} from '@angular/core';
import { matcher, toRow } from './rows';

/** In pixels. */
const ROW_HEIGHT = 22;

/** A scrolling list that has elements only for the lines in sight. Its content shows when there are none. */
@Component({
  selector: 'app-lines',
  changeDetection: ChangeDetectionStrategy.OnPush,
  host: {
    tabindex: '0',
    role: 'region',
    'aria-label': 'Log',
    '[style.--row-height.px]': 'rowHeight',
    '(scroll)': 'onScroll()',
    '(window:resize)': 'capacity.set(rowsInWindow())',
  },
  template: `
    <div class="rows" [style.height.px]="lines().length * rowHeight" [style.padding-top.px]="first() * rowHeight">
      @for (row of rows(); track $index) {
        <div class="row" [class]="row.level">
          @for (part of row.parts; track $index) {
            <span [class]="part.kind" [textContent]="part.text"></span>
          }
        </div>
      } @empty {
        <p class="empty"><ng-content /></p>
      }
    </div>
  `,
})
export class Lines {
  readonly lines = input.required<readonly string[]>();
  readonly query = input('');
  /** Whether new lines scroll the list to its end even if it was scrolled back. */
  readonly follow = input(true);
  readonly scrolledBack = output();

  private readonly element: HTMLElement = inject(ElementRef).nativeElement;
  private readonly top = signal(0);
  private readonly isAtEnd = signal(true);
  protected readonly rowHeight = ROW_HEIGHT;
  protected readonly capacity = signal(this.rowsInWindow());

  protected readonly first = computed(() => {
    const last = Math.max(0, this.lines().length - this.capacity());
    return this.isAtEnd() ? last : Math.min(last, Math.floor(this.top() / ROW_HEIGHT));
  });

  protected readonly rows = computed(() => {
    const pattern = matcher(this.query());
    const inSight = this.lines().slice(this.first(), this.first() + this.capacity());
    return inSight.map((line) => toRow(line, pattern));
  });

  constructor() {
    afterRenderEffect(() => {
      this.lines();
      if (!this.follow() && !untracked(this.isAtEnd)) return;
      this.element.scrollTop = this.element.scrollHeight;
      this.top.set(this.element.scrollTop);
      this.isAtEnd.set(true);
    });
  }

  protected rowsInWindow(): number {
    return Math.ceil(innerHeight / ROW_HEIGHT) + 1;
  }

  protected onScroll(): void {
    const { scrollTop, scrollHeight, clientHeight } = this.element;
    const isAtEnd = scrollHeight - scrollTop - clientHeight < 1;
    if (!isAtEnd && scrollTop < this.top()) this.scrolledBack.emit();
    this.top.set(scrollTop);
    this.isAtEnd.set(isAtEnd);
  }
}
