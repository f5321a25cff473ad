// A syslog receiver for UDP. It reads the header of RFC 5424, and the priority of the older BSD format.
import type { DatagramChannel } from 'rx-channels/node';
import type { Observable, ObservableInput } from 'rxjs';

const SEVERITIES = ['emergency', 'alert', 'critical', 'error', 'warning', 'notice', 'info', 'debug'] as const;
/** What RFC 3164 gives a message that states no priority: user.notice. */
const USUAL_PRIORITY = 13;
const PRIORITY = /^<(1[0-8]\d|19[01]|[1-9]?\d)>/;
/** The version, then the time, host, program, process and message type. */
const HEADER = /^1 (\S+) \S+ (\S+) \S+ \S+ (?:-(?: |$))?/;

export interface Entry {
  /** The address that it came from, which UDP does not vouch for. */
  from: string;
  facility: number;
  severity: (typeof SEVERITIES)[number];
  time?: string;
  program?: string;
  /** The message, led by its structured data if it has any. */
  text: string;
}

/**
 * Gives each entry to `save`, one at a time, and emits what that emits. While `save` is behind, datagrams wait in the
 * channel's queue. Those that do not fit are counted in `channel.dropped`.
 */
export function syslog$<T>(
  channel: DatagramChannel,
  save: (entry: Entry) => ObservableInput<T> & object,
): Observable<T> {
  return channel.datagrams$().pullMap(({ data, address }) => save(parse(data, address.host)));
}

function parse(data: Uint8Array, from: string): Entry {
  // A line break in a message would forge an entry in a log file, and other controls would command a terminal.
  const line = new TextDecoder().decode(data).replace(/\p{Cc}/gu, ' ');
  const [prefix = '', priority = USUAL_PRIORITY] = PRIORITY.exec(line) ?? [];
  const rest = line.slice(prefix.length);
  const [header = '', ...fields] = (prefix && HEADER.exec(rest)) || [];
  const [time, program] = fields.map((field) => (field === '-' ? undefined : field));
  const text = rest.slice(header.length).replace('\ufeff', '').trim();
  return { from, facility: Number(priority) >> 3, severity: SEVERITIES[Number(priority) & 7], time, program, text };
}
