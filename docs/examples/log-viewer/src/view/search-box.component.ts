import { DecimalPipe } from '@angular/common';
import { ChangeDetectionStrategy, Component, computed, inject, model, output } from '@angular/core';
import { Search } from '../search.service';

/** The query, the count of matching lines, and the ways to go through them. */
@Component({
  selector: 'app-search-box',
  imports: [DecimalPipe],
  changeDetection: ChangeDetectionStrategy.OnPush,
  host: { role: 'search' },
  template: `
    <label class="field">
      <input
        #box
        type="search"
        placeholder="Search"
        aria-label="Search"
        autocapitalize="off"
        spellcheck="false"
        (input)="typed.emit(box.value)"
        (keydown.enter)="stepped.emit('next')"
        (keydown.shift.enter)="stepped.emit('previous')"
      />
      @if (search.pattern() && !search.error()) {
        <span id="matches">
          @if (search.hit(); as hit) {
            {{ hit.row + 1 | number }} of {{ count() | number }}
          } @else {
            {{ count() | number }} {{ count() === 1 ? 'line' : 'lines' }}
          }
          {{ search.progress() < 1 ? 'so far' : '' }}
        </span>
        @if (search.progress() < 1) {
          <progress aria-label="Part that has been searched" [value]="search.progress()"></progress>
        }
      }
    </label>
    <!-- A button that is really disabled would lose the focus. -->
    <button aria-label="Previous match" title="Shift+Enter" [attr.aria-disabled]="!count()" (click)="step('previous')">
      ↑
    </button>
    <button aria-label="Next match" title="Enter" [attr.aria-disabled]="!count()" (click)="step('next')">↓</button>
    <button title="Hide the lines that do not match" [attr.aria-pressed]="filters()" (click)="filters.set(!filters())">
      Filter
    </button>
  `,
})
export class SearchBox {
  readonly filters = model(false);
  readonly typed = output<string>();
  readonly stepped = output<'next' | 'previous'>();

  protected readonly search = inject(Search);
  protected readonly count = computed(() => this.search.matches()?.count ?? 0);

  protected step(direction: 'next' | 'previous'): void {
    if (this.count() > 0) this.stepped.emit(direction);
  }
}
