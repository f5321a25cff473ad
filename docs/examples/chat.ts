// A chat server. A guest who stops reading is dropped, and holds up nobody meanwhile.
import { type ByteChannel, type ChannelOptions, withChannel } from 'rx-channels';
import {
  catchError,
  endWith,
  filter,
  ignoreElements,
  mergeMap,
  type Observable,
  of,
  Subject,
  takeUntil,
  tap,
} from 'rxjs';

/** For `ServerSocketChannel.listen$`. These bound what one guest can make the server hold. */
export const LIMITS: ChannelOptions = { maxLineLength: 4096, maxQueuedBytes: 1_000_000, onMalformed: 'replace' };
const PATIENCE = 5000;

/** Serves `connections$`, such as `server.connections$()`, and emits why each guest who is dropped was. */
export function chat$(connections$: Observable<ByteChannel>): Observable<string> {
  const said$ = new Subject<{ name: string; text: string }>();

  const serve$ = (guest: ByteChannel, name: string): Observable<string> => {
    const leaves$ = guest.lines$().pipe(
      // Control characters would command the others' terminals.
      tap((line) => said$.next({ name, text: line.replace(/\p{Cc}/gu, ' ') })),
      ignoreElements(),
      endWith('left'),
    );
    return said$.pipe(
      filter((message) => message.name !== name),
      // A write waits only when the guest is behind. It then fails after PATIENCE, or at once past maxQueuedBytes.
      mergeMap((message) => guest.writeLine$(`${message.name}: ${message.text}`, { timeout: PATIENCE })),
      ignoreElements(),
      takeUntil(leaves$),
      // A close would go on waiting for the guest to read.
      tap({ error: () => guest.abort() }),
    );
  };

  return connections$.pipe(
    mergeMap((guest, index) =>
      withChannel(of(guest), () => serve$(guest, `guest ${index + 1}`)).pipe(
        catchError((error: Error) => of(`guest ${index + 1} was dropped: ${error.name}`)),
      ),
    ),
  );
}
