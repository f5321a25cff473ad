import type { FileLog } from './log/file-log';
import type { Connection } from './log/live-log';

export interface Notice {
  readonly text: string;
  readonly isFault?: boolean;
  /** Whether choosing the file again would mend it. */
  readonly needsFile?: boolean;
}

/** Puts a fault in the reader's terms, where the error's own remedy is one for a programmer. */
export function faultNotice(error: Error, file: File | undefined): Notice {
  if (file && error.message.includes('first gzip member')) {
    const text = `A browser can read only the first gzip part of ${file.name}. Unpack the file to see the rest.`;
    return { text, isFault: true };
  }
  // A browser refuses to read a file that has changed or moved since it was chosen.
  const isStale = [error, error.cause].some(
    (fault) => fault instanceof DOMException && ['NotReadableError', 'NotFoundError'].includes(fault.name),
  );
  if (!file || !isStale) return { text: error.message, isFault: true };
  const text = `${file.name} has changed or moved since it was opened, so no more of it can be read.`;
  return { text, isFault: true, needsFile: true };
}

/** A paused stream is not read, and so does not reconnect either. */
export function connectionNotice(connection: Connection, isPaused: boolean): Notice | undefined {
  if (connection.state !== 'lost') return undefined;
  const outlook = isPaused ? 'Resume to connect again.' : 'Trying again…';
  return { text: `The connection is lost. ${outlook} (${connection.why})`, isFault: true };
}

/** Says so if the encoding may be the wrong one. */
export function encodingNotice({ encoding, hasBadBytes }: FileLog, isChosen: boolean): Notice | undefined {
  const remedy = 'If the text looks wrong, choose another encoding below.';
  if (hasBadBytes) return { text: `Some of this file is not ${encoding} text. ${remedy}` };
  if (isChosen || encoding.startsWith('UTF-')) return undefined;
  return { text: `This file is not UTF-8, and is shown as ${encoding}. ${remedy}` };
}
