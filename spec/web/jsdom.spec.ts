/** @jest-environment jsdom */
import { withChannel } from 'rx-channels';
import { blobChannel, webSocketChannel$ } from 'rx-channels/web';
import { all, errorOf } from '../support/values.js';

describe('under jsdom', () => {
  it('reads a File', async () => {
    expect(await all(blobChannel(new File(['é\nb'], 'app.log')).lines$())).toEqual(['é', 'b']);
  });

  it("uses the window's WebSocket", async () => {
    const lines$ = withChannel(webSocketChannel$('ws://127.0.0.1/#fragment'), (socket) => socket.lines$());
    expect((await errorOf(lines$)).name).toBe('IllegalArgumentException');
  });
});
