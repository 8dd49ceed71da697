import { Agent, request } from 'node:http';

// An idle connection is closed here before a server of Node's, such as Hardhat, would close it.
// Hundreds of connections at once overflow a node's backlog, and some then wait a second.
const agent = new Agent({ keepAlive: true, timeout: 4000, maxSockets: 64 });

/** Posts JSON to a node, and gives its reply. It costs a fraction of what `fetch` does. */
export function postJson(url, body) {
  return new Promise((resolve, reject) => {
    const options = { method: 'POST', agent, headers: { 'content-type': 'application/json' } };
    const read = (response) => {
      const parts = [];
      response
        .on('data', (part) => parts.push(part))
        .on('end', () => resolve(Buffer.concat(parts).toString()))
        .on('error', reject);
    };
    request(url, options, read).on('error', reject).end(JSON.stringify(body));
  }).then(JSON.parse);
}
