// An MCP server on standard input and output, made with the official SDK.
import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { z } from 'zod';

const server = new McpServer({ name: 'test', version: '1.0.0' });
const result = (text) => ({ content: [{ type: 'text', text }] });
const progress = ({ sendNotification }, progress) =>
  sendNotification({ method: 'notifications/progress', params: { progressToken: 'wait', progress } });

// Later calls take fewer turns, so the replies come out of order.
server.registerTool('echo', { inputSchema: { text: z.string(), turns: z.number() } }, async ({ text, turns }) => {
  for (let i = 0; i < turns; i++) await setImmediate();
  return result(text);
});
server.registerTool('roots', {}, async () => result((await server.server.listRoots()).roots[0].uri));
server.registerTool('wait', {}, async (extra) => {
  const cancelled = once(extra.signal, 'abort');
  await progress(extra, 1);
  await cancelled;
  await progress({ sendNotification: (message) => server.server.notification(message) }, 2);
  return result('cancelled');
});
await server.connect(new StdioServerTransport());
