import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { WebStandardStreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js';
import { guardMcp } from '@nexus/auth';

export const POST = guardMcp({
  tools: {
    whoami: { scopes: ['read'] },
    summarize: { scopes: ['write'], spend: { tokens: 500 } },
  },
})(async (request, options) => {
  const server = new McpServer({ name: 'example', version: '1.0.0' });
  const say = (text) => ({ content: [{ type: 'text', text }] });
  server.registerTool('whoami', {}, ({ authInfo }) => say(authInfo.extra.key.owner.label));
  server.registerTool('summarize', {}, () => say('In short: it works.'));

  const transport = new WebStandardStreamableHTTPServerTransport();
  await server.connect(transport);
  return transport.handleRequest(request, options);
});
