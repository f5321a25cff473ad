import { gunzip, gzip } from 'rx-channels/web';
import { describeGzip } from '../support/gzip-suite.js';

describeGzip(gzip, gunzip);
