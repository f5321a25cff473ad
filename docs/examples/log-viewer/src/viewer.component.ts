import { DecimalPipe } from '@angular/common';
import { ChangeDetectionStrategy, Component, computed, signal } from '@angular/core';
import type { ChannelOptions } from 'rx-channels';
import { injectLines } from 'rx-channels/angular';
import { blobChannel, fetchChannel$ } from 'rx-channels/web';
import { Lines } from './lines.component';
import { matcher } from './rows';

/** A stray byte in a log should show as �, and not end the reading. */
const TEXT: ChannelOptions = { onMalformed: 'replace', maxLineLength: 1_048_576 };

@Component({
  selector: 'app-viewer',
  imports: [DecimalPipe, Lines],
  templateUrl: './viewer.component.html',
  changeDetection: ChangeDetectionStrategy.OnPush,
  host: {
    '(document:dragover)': '$event.preventDefault(); isDragging.set(true)',
    '(document:dragleave)': 'isDragging.set($event.relatedTarget !== null)',
    '(document:drop)': '$event.preventDefault(); isDragging.set(false); openFile($event.dataTransfer?.files)',
  },
})
export class Viewer {
  protected readonly rates = [20, 1000, 100_000];
  protected readonly rate = signal(this.rates[0]);
  protected readonly file = signal<File | undefined>(undefined);
  protected readonly query = signal('');
  protected readonly paused = signal(false);
  protected readonly isDragging = signal(false);
  private readonly pattern = computed(() => matcher(this.query()));

  protected readonly log = injectLines(
    () => {
      const file = this.file();
      if (!file) return fetchChannel$(`log?rate=${this.rate()}`, {}, TEXT);
      // Reading the query here makes a new one search the file from its start. A live stream carries on.
      this.query();
      return blobChannel(file, TEXT);
    },
    { paused: this.paused, filter: (line) => this.pattern()?.test(line) ?? true },
  );

  /** Lines that were kept before the query changed have yet to pass it. */
  protected readonly shown = computed(() => {
    const pattern = this.pattern();
    return pattern ? this.log.lines().filter((line) => pattern.test(line)) : this.log.lines();
  });

  protected readonly state = computed(() => {
    const status = this.log.status();
    if (status === 'open') return this.paused() ? 'Paused' : this.file() ? 'Reading' : 'Live';
    return { idle: 'Connecting', opening: 'Connecting', closed: 'Ended', error: 'Failed' }[status];
  });

  protected readonly progress = computed(() => {
    const size = this.file()?.size;
    return size && this.log.status() !== 'closed' ? Math.floor((100 * this.log.consumed()) / size) : 100;
  });

  protected openLive(rate: number): void {
    this.rate.set(rate);
    this.file.set(undefined);
    this.restart();
  }

  protected openFile(files: FileList | null | undefined): void {
    if (!files?.length) return;
    this.file.set(files[0]);
    this.restart();
  }

  protected search(query: string): void {
    this.query.set(query);
    if (this.file()) this.paused.set(false);
  }

  protected restart(): void {
    this.paused.set(false);
    this.log.reopen();
  }
}
