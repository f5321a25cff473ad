import { DecimalPipe, PercentPipe } from '@angular/common';
import { ChangeDetectionStrategy, Component, computed, inject, model, output } from '@angular/core';
import { Log } from '../log.service';
import { ENCODINGS } from '../log/encoding';

/** What is open and how it is doing, and the settings of the view. */
@Component({
  selector: 'app-status-bar',
  imports: [DecimalPipe, PercentPipe],
  templateUrl: './status-bar.component.html',
  changeDetection: ChangeDetectionStrategy.OnPush,
  host: { role: 'contentinfo' },
})
export class StatusBar {
  readonly wrap = model(false);
  readonly wentTo = output<number>();

  protected readonly log = inject(Log);
  protected readonly encodings = ENCODINGS;

  protected readonly status = computed(() => {
    const { log } = this;
    if (log.error()) return 'Stopped';
    if (!log.isLive()) return log.hasEnded() ? 'Ready' : 'Indexing';
    if (log.paused()) return 'Paused';
    return { connecting: 'Connecting', open: 'Live', lost: 'Reconnecting' }[log.connection().state];
  });

  /** The one that was chosen, or else the guess. */
  protected readonly encoding = computed(() => {
    const state = this.log.state();
    return this.log.source().encoding ?? (state?.kind === 'file' ? state.encoding : ENCODINGS[0]);
  });

  protected setEncoding(encoding: string): void {
    this.log.source.update((source) => ({ ...source, encoding }));
  }

  protected goTo(box: HTMLInputElement): void {
    if (box.reportValidity()) this.wentTo.emit(Number(box.value.replace(/\D/g, '')));
  }
}
