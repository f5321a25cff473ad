// An AT modem, which may report a call or a text message at any time, even in the middle of a reply.
import { type ByteChannel, type Claim, lines } from 'rx-channels';
import { defer, filter, map, type Observable } from 'rxjs';

// One codec object, since events are kept for the view that met them.
const LINES = lines({ terminated: true });
const UNSOLICITED = /^(RING$|\+(CLIP|CMTI|CREG):)/;
const FINAL = /^(OK|ERROR|\+CM[ES] ERROR:.*)$/;

/** `+CREG: 1` is an event, except in the reply to `AT+CREG?`. */
function replyTo(command: string): Claim<string> {
  const prefix = `${/^AT(\+\w+)/i.exec(command)?.[1]?.toUpperCase()}:`;
  return (line) => {
    if (FINAL.test(line)) return 'last';
    return UNSOLICITED.test(line) && !line.startsWith(prefix) ? 'no' : 'more';
  };
}

/**
 * Sends a command, and emits the lines of its reply without the echo and the `OK`.
 * Open the channel with `writeLineEnding: 'cr'`, and send one command at a time, as `concat` does.
 */
export function command$(modem: ByteChannel, command: string, timeout = 1000): Observable<string[]> {
  return defer(() => modem.framed(LINES).request$(command, replyTo(command), { timeout })).pipe(
    map((reply) => {
      if (reply.at(-1) !== 'OK') throw new Error(`${command} failed: ${reply.at(-1)}`);
      return reply.slice(0, -1).filter((line) => line !== '' && line !== command);
    }),
  );
}

/** What the modem says unasked, including what it said during a reply while nobody listened. */
export function events$(modem: ByteChannel): Observable<string> {
  return modem
    .framed(LINES)
    .values$()
    .pipe(filter((line) => line !== ''));
}
