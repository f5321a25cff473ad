export { charsetForName } from './charset-for-name.js';
