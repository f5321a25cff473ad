export { blobChannel } from './blob.js';
export { eventSource$, type EventSourceOptions } from './event-source.js';
export { type FetchChannel, fetchChannel$ } from './fetch.js';
export { gunzip, gzip } from './gzip.js';
export { HttpStatusException } from './http.js';
export { messagePortChannel, type MessagePortLike } from './message-port.js';
export { serialChannel$, type SerialChannelOptions, SerialFaultException, type SerialPortLike } from './serial.js';
export { WebSocketCloseException, type WebSocketCloseStatus } from './web-socket-link.js';
export { type WebSocketChannel, webSocketChannel$, type WebSocketOptions } from './web-socket.js';
