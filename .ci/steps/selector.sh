# Both ends of 2,000 connections are in one process. Node raises its limit on descriptors to the hard one by itself.
npm run test:real -- real/selector
