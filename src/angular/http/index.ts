export { injectFetch, type InjectFetchOptions } from './inject-fetch.js';
export { provideStreamingHttp } from './streaming-backend.js';
