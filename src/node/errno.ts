import { Exception, messageOf } from '../errors/exception.js';
import {
  AccessDeniedException,
  FileAlreadyExistsException,
  FileSystemException,
  NoSuchFileException,
} from '../errors/file.js';
import { IOException } from '../errors/io.js';
import {
  BindException,
  ConnectException,
  NoRouteToHostException,
  SocketException,
  UnknownHostException,
} from '../errors/network.js';

type ExceptionType = new (message: string, options: ErrorOptions) => IOException;

/** For each errno: what happened and what to do about it, and the exception if it is not the usual one. */
type Table = Readonly<Record<string, readonly [explanation: string, type?: ExceptionType] | undefined>>;

const ANYWHERE: Table = {
  EMFILE: ['this process has too many open files. Close some channels, or raise the limit with ulimit -n'],
  ENOSPC: ['the disk is full. Free some space'],
  EPIPE: ['broken pipe. The other end has stopped reading'],
};

const FILES: Table = {
  ENOENT: ['there is no such file. Check the path. To write a new file, set create', NoSuchFileException],
  EEXIST: ['it exists already. Use create instead of createNew to open it anyway', FileAlreadyExistsException],
  EACCES: ['permission denied. Check the permissions of the file and its folders', AccessDeniedException],
  EPERM: ['the operation is not permitted', AccessDeniedException],
  EISDIR: ['it is a directory. Name a file in it'],
  ENOTDIR: ['a part of the path is not a directory'],
  EBADF: ['it was not opened for this, or was closed by someone else'],
};

const SOCKETS: Table = {
  ECONNREFUSED: ['the connection was refused. Check that a server is listening there', ConnectException],
  ECONNRESET: ['the peer reset the connection'],
  ETIMEDOUT: ['the peer did not answer in time. Check the address and the network'],
  ENOTFOUND: ['the host is unknown. Check its name', UnknownHostException],
  EAI_AGAIN: ['the name could not be looked up. Check the network, and try again', UnknownHostException],
  EHOSTUNREACH: ['there is no route to the host', NoRouteToHostException],
  ENETUNREACH: ['the network is unreachable', NoRouteToHostException],
  EADDRINUSE: ['the address is in use. Choose another, or stop what holds it', BindException],
  EADDRNOTAVAIL: ["the address is not one of this machine's", BindException],
  ENOENT: ['there is no such path'],
  EACCES: ['permission denied'],
};

const STREAMS: Table = {
  ...SOCKETS,
  ...FILES,
  ENOENT: ['there is no such file. Check the path', NoSuchFileException],
};

/** @param action What could not be done, with its subject: `open "app.log"`. */
export function fileError(cause: unknown, action: string): Error {
  return translate(cause, action, FILES, FileSystemException);
}

export function socketError(cause: unknown, action: string, usual: ExceptionType = SocketException): Error {
  return translate(cause, action, SOCKETS, usual);
}

export function streamError(cause: unknown, action: string): Error {
  return translate(cause, action, STREAMS, IOException);
}

/** Makes a system call, and throws its failure as a `SocketException`. */
export function trying<T>(action: string, call: () => T, usual?: ExceptionType): T {
  try {
    return call();
  } catch (cause) {
    throw socketError(cause, action, usual);
  }
}

function translate(cause: unknown, action: string, table: Table, usual: ExceptionType): Error {
  if (cause instanceof Exception) return cause;
  const code = (cause as NodeJS.ErrnoException | undefined)?.code ?? '';
  const [explanation, Type = usual] = table[code] ?? ANYWHERE[code] ?? [messageOf(cause).replace(/\.$/, '') || code];
  return new Type(`Cannot ${action}: ${explanation}.`, { cause });
}
