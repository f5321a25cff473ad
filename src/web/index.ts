export { blobChannel } from './blob.js';
export { type FetchChannel, fetchChannel$ } from './fetch.js';
export { HttpStatusException } from './http.js';
