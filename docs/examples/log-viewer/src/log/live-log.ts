import type { ServerSentEvent } from 'rx-channels';
import { eventSource$ } from 'rx-channels/web';
import { type Observable, of, scan } from 'rxjs';
import type { Line, Page } from './page';

/** The oldest page is dropped once the pages after it reach either limit. */
const KEPT_LINES = 100_000;
const KEPT_CHARACTERS = 16_000_000;
/** Events are added to the last page until it reaches either limit. */
const PAGE_LINES = 500;
const PAGE_CHARACTERS = 256_000;
/** In milliseconds. The server sends a heartbeat each second, so a silence this long is a lost connection. */
const IDLE_TIMEOUT = 4000;
const MAX_RETRY_DELAY = 4000;

interface LivePage extends Page {
  readonly lines: readonly Line[];
  readonly characters: number;
}

/** The recent lines of a stream. */
export interface LiveLog {
  readonly kind: 'live';
  readonly pages: readonly LivePage[];
  readonly lastId: string | undefined;
  /** How many lines have come, whether or not they are still kept. */
  readonly received: number;
  /** How many lines the server could no longer give. */
  readonly missed: number;
}

export type Connection = { readonly state: 'connecting' | 'open' } | { readonly state: 'lost'; readonly why: string };

/**
 * Follows a stream of server-sent events, and reconnects for ever. An event's data is one or more lines. Its ID is
 * `RUN:NUMBER`: a name for the log, and the number that the event's last line has in it.
 */
export function liveLog$(url: string, onConnection: (connection: Connection) => void): Observable<LiveLog> {
  return eventSource$(url, undefined, {
    idleTimeout: IDLE_TIMEOUT,
    maxRetryDelay: MAX_RETRY_DELAY,
    shouldRetry: () => true,
    onOpen: () => onConnection({ state: 'open' }),
    onRetry: ({ error }) => onConnection({ state: 'lost', why: error?.message ?? 'The server ended the stream.' }),
  }).pipe(scan(addEvent, { kind: 'live', pages: [], lastId: undefined, received: 0, missed: 0 }));
}

function addEvent(log: LiveLog, { id, data }: ServerSentEvent): LiveLog {
  const texts = data.split('\n');
  const { missed, note } = gapBefore(id, texts.length, log.lastId);
  const from = log.received + log.missed + missed + 1;
  const lines = texts.map((text, index) => ({ number: from + index, text, note: index === 0 ? note : undefined }));
  const pages = dropOldest(append(log.pages, lines, data.length));
  return { kind: 'live', pages, lastId: id, received: log.received + lines.length, missed: log.missed + missed };
}

/** What lies between the event with `lastId` and the next one, which has `count` lines. */
function gapBefore(id: string, count: number, lastId: string | undefined): { missed: number; note?: string } {
  if (lastId === undefined) return { missed: 0 };
  const [run, number] = id.split(':');
  const [lastRun, lastNumber] = lastId.split(':');
  const missed = Number(number) - count - Number(lastNumber);
  if (run !== lastRun || missed < 0) return { missed: 0, note: 'The log starts again here. Lines may be missing.' };
  if (!missed) return { missed: 0 };
  return { missed, note: `${missed.toLocaleString('en')} ${missed === 1 ? 'line is' : 'lines are'} missing here.` };
}

/** A page never changes, since what has been found in it is remembered. The last one is replaced by a longer one. */
function append(pages: readonly LivePage[], lines: Line[], characters: number): LivePage[] {
  const last = pages.at(-1);
  if (!last || last.count >= PAGE_LINES || last.characters >= PAGE_CHARACTERS) {
    return [...pages, pageOf(lines, characters)];
  }
  return pages.with(-1, pageOf([...last.lines, ...lines], last.characters + characters));
}

function pageOf(lines: Line[], characters: number): LivePage {
  return { from: lines[0].number, count: lines.length, lines$: of(lines), lines, characters };
}

function dropOldest(pages: LivePage[]): LivePage[] {
  let first = pages.length;
  for (let lines = 0, characters = 0; first > 0 && lines < KEPT_LINES && characters < KEPT_CHARACTERS; first--) {
    lines += pages[first - 1].count;
    characters += pages[first - 1].characters;
  }
  return pages.slice(first);
}
