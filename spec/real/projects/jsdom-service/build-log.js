/* eslint-disable @typescript-eslint/no-require-imports -- With no transform, Jest loads only CommonJS. */
const { scrollback, withChannel } = require('rx-channels');
const { fetchChannel$ } = require('rx-channels/web');
const { concatMap } = require('rxjs');

exports.BuildLog = class BuildLog {
  constructor(open = (build) => fetchChannel$(`/builds/${build}/log`)) {
    this.open = open;
  }

  tail$(build) {
    return withChannel(this.open(build), (channel) => channel.lines$().batches()).pipe(scrollback(2));
  }

  ask$(build, question) {
    return withChannel(this.open(build), (channel) =>
      channel.exchange$((io) => io.writeLine$(question).pipe(concatMap(() => io.readLine$()))),
    );
  }
};
