// The least that the jobs can cost on this machine: loops with no queue, no limits, no cancellation and no errors, which
// know that their input is well-formed and ends with an LF. A row's `bare` side shows how much there is left to gain.
import { isAscii, transcode } from 'node:buffer';
import { open } from 'node:fs/promises';
import { Observable } from 'rxjs';

const LF = 0x0a;
const WINDOW = 4096;
const READ = 1_048_576;
const IS_OLD_NODE = parseInt(process.versions.node) < 24;
const { latin1Slice, ucs2Slice, utf8Slice } = Buffer.prototype;

function decode(bytes, start, end) {
  if (!IS_OLD_NODE) return utf8Slice.call(bytes, start, end);
  const part = bytes.subarray(start, end);
  return isAscii(part) ? latin1Slice.call(part) : ucs2Slice.call(transcode(part, 'utf8', 'utf16le'));
}

function afterLastLf(bytes, start, end) {
  while (end > start && bytes[end - 1] !== LF) end--;
  return end;
}

/** Calls `onText` with the whole lines between `start` and `end`, a window at a time. */
function eachWindow(bytes, start, end, onText) {
  for (let from = start; from < end;) {
    const to = afterLastLf(bytes, from, Math.min(from + WINDOW, end));
    onText(decode(bytes, from, to));
    from = to;
  }
}

function eachLine(text, sink) {
  const cr = text.endsWith('\r\n') ? 1 : 0;
  for (let at = 0; at < text.length;) {
    const lf = text.indexOf('\n', at);
    sink.next(text.slice(at, lf - cr));
    at = lf + 1;
  }
}

/** The file in pieces of whole lines. Each lasts until the next is asked for, and is read while the last is used. */
async function* piecesOf(path) {
  const file = await open(path);
  const buffers = [new Uint8Array(READ), new Uint8Array(READ)];
  let reading = file.read(buffers[0], 0, READ, 0);
  for (let position = 0, turn = 1; ; turn++) {
    const { buffer, bytesRead } = await reading;
    if (bytesRead === 0) return file.close();
    const end = afterLastLf(buffer, 0, bytesRead);
    reading = file.read(buffers[turn % 2], 0, READ, (position += end));
    yield buffer.subarray(0, end);
  }
}

export const fileLines$ = (path) =>
  new Observable((subscriber) => {
    const onText = (text) => eachLine(text, subscriber);
    const read = async () => {
      for await (const piece of piecesOf(path)) eachWindow(piece, 0, piece.length, onText);
    };
    read().then(() => subscriber.complete());
  });

/** `next()` gives a line, or `undefined` until `refill()` has said that there are more. */
export function lineCursor(path) {
  const pieces = piecesOf(path);
  let [piece, from, text, at] = [new Uint8Array(0), 0, '', 0];
  return {
    next() {
      if (at === text.length) {
        if (from === piece.length) return undefined;
        const to = afterLastLf(piece, from, Math.min(from + WINDOW, piece.length));
        text = decode(piece, from, to);
        from = to;
        at = 0;
      }
      const start = at;
      at = text.indexOf('\n', start) + 1;
      return text.slice(start, at - 1);
    },
    async refill() {
      const { value, done } = await pieces.next();
      if (!done) [piece, from] = [value, 0];
      return !done;
    },
  };
}

/** @param connect Gives a socket, and has it call `onChunk` with what it reads. The lines must be ASCII. */
export const socketLines$ = (connect) =>
  new Observable((subscriber) => {
    const onText = (text) => eachLine(text, subscriber);
    let rest = '';
    const onChunk = (bytes) => {
      const [first, last] = [bytes.indexOf(LF) + 1, afterLastLf(bytes, 0, bytes.length)];
      if (first > 0) onText(rest + latin1Slice.call(bytes, 0, first));
      eachWindow(bytes, first, last, onText);
      rest = (first > 0 ? '' : rest) + latin1Slice.call(bytes, last);
    };
    connect(onChunk).on('end', () => subscriber.complete());
  });

/**
 * Makes Observables of one value, which comes after `subscribe()` has returned and without recursion. One may be
 * subscribed at a time. While `poll` gives `undefined`, it is tried again after `wait()`.
 */
export function oneShots(wait) {
  let subscriber, poll, isDraining;
  const drain = async () => {
    await undefined;
    while (subscriber) {
      if (!deliver()) await wait();
    }
    isDraining = false;
  };
  const deliver = () => {
    for (let value; subscriber;) {
      if ((value = poll()) === undefined) return false;
      const served = subscriber;
      subscriber = undefined;
      served.next(value);
      served.complete();
    }
    return true;
  };
  return (itsPoll) =>
    new Observable((itsSubscriber) => {
      subscriber = itsSubscriber;
      poll = itsPoll;
      if (!isDraining) isDraining = drain();
    });
}
