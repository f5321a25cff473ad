import { computed, Injectable, linkedSignal, signal } from '@angular/core';
import { injectStream } from 'rx-channels/angular';
import type { Observable } from 'rxjs';
import { type FileLog, fileLog$ } from './log/file-log';
import { LineList } from './log/line-list';
import { type Connection, type LiveLog, liveLog$ } from './log/live-log';
import type { Page } from './log/page';

export const RATES: readonly number[] = [20, 1000, 100_000];

/** The live stream at so many lines a second, or a file. Without an `encoding`, the file's is guessed. */
export interface Source {
  readonly rate?: number;
  readonly file?: File;
  readonly encoding?: string;
}

const NO_PAGES: readonly Page[] = [];

/** The log that is open, as signals. */
@Injectable()
export class Log {
  readonly source = signal<Source>({ rate: RATES[0] });
  readonly isLive = computed(() => !this.source().file);
  /** A paused stream is not read. So its lines stay where they are, and the server holds back the next ones. */
  readonly paused = linkedSignal({ source: this.source, computation: () => false });
  readonly connection = linkedSignal({ source: this.source, computation: (): Connection => ({ state: 'connecting' }) });

  readonly #stream = injectStream(
    (): Observable<FileLog | LiveLog> => {
      const { rate, file, encoding } = this.source();
      return file ? fileLog$(file, encoding) : liveLog$(`log?rate=${rate}`, (state) => this.connection.set(state));
    },
    { paused: this.paused },
  );

  readonly state = this.#stream.value;
  readonly error = this.#stream.error;
  /** Whether no more lines will come. */
  readonly hasEnded = computed(() => ['closed', 'error'].includes(this.#stream.status()));
  readonly pages = computed(() => this.state()?.pages ?? NO_PAGES);
  readonly lines = computed(() => new LineList(this.pages()));
}
