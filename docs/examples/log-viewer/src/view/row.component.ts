import { DecimalPipe } from '@angular/common';
import { ChangeDetectionStrategy, Component, computed, input, output } from '@angular/core';
import type { Line } from '../log/page';
import { partsOf } from './parts';

/** One line. Its number and its button are drawn by CSS or unselectable, so that a copy has only the log's text. */
@Component({
  selector: 'app-row',
  imports: [DecimalPipe],
  changeDetection: ChangeDetectionStrategy.OnPush,
  host: { '[attr.data-line]': 'line().number' },
  template: `
    @if (line().note; as note) {
      <p class="note">{{ note }}</p>
    }
    <div class="line" [class]="look().level">
      <span class="number" [attr.data-number]="line().number" (click)="picked.emit()"></span>
      <span class="text">
        @for (part of look().parts; track $index) {
          <span
            [class]="part.classes"
            [style.--colour]="part.colour"
            [style.--background]="part.background"
            [textContent]="part.text"
          ></span>
        }
      </span>
    </div>
    @if (line().wholeLength; as length) {
      <button class="more" [attr.aria-expanded]="!!whole()" (click)="toggled.emit()">
        {{ whole() ? 'Shorten this line' : 'Shortened. Show all ' + (length | number) + ' characters' }}
      </button>
    }
  `,
})
export class Row {
  readonly line = input.required<Line>();
  /** The whole text, to be shown in place of the shortened one. */
  readonly whole = input<string>();
  readonly pattern = input<RegExp>();
  readonly picked = output();
  readonly toggled = output();

  readonly #text = computed(() => this.whole() ?? this.line().text);
  protected readonly look = computed(() => partsOf(this.#text(), this.pattern()));
}
