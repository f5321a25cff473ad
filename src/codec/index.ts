export { NEED_MORE } from '../buffer/reader.js';
export type { ByteSource, Codec, CodecContext, Decoder } from './codec.js';
