import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { scratch } from '../support/cli';
import { cli, ok } from '../support/executable';
import { useChain } from '../support/world';

const w = useChain();
const [PASSWORD, KEY] = ['proxy-password', 'k3y0fth3endpoint'];

async function listen(server) {
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return `127.0.0.1:${server.address().port}`;
}

async function askNode(request, response) {
  const body = Buffer.concat(await request.toArray());
  const reply = await fetch(w.url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body,
  });
  response.end(await reply.text());
}

/** It answers every plain request from the node, and opens tunnels on loopback. */
async function startProxy() {
  const seen = [];
  function admits({ method, url, headers }) {
    seen.push(`${method} ${url}`);
    return headers['proxy-authorization'] === `Basic ${btoa(`me:${PASSWORD}`)}`;
  }
  const server = createServer((request, response) =>
    admits(request) ? askNode(request, response) : response.writeHead(407).end(),
  );
  server.on('connect', (request, socket) => {
    socket.on('error', () => {});
    if (!admits(request)) return socket.end('HTTP/1.1 407 No\r\n\r\n');
    const far = connect(request.url.split(':')[1], '127.0.0.1', () =>
      socket.write('HTTP/1.1 200 OK\r\n\r\n'),
    );
    socket.pipe(far.on('error', () => {})).pipe(socket);
  });
  const host = await listen(server);
  return { seen, host, url: `http://me:${PASSWORD}@${host}` };
}

const scanArgs = () => ['scan', w.alice, '--quick', '--verbose'];

it('HTTPS_PROXY gets only the host, and its password is never shown', async () => {
  const dir = scratch();
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(dir, name));
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
  execFileSync(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', cert, ...subject],
    {
      stdio: 'ignore',
    },
  );
  const endpoint = await listen(
    createTlsServer({ key: readFileSync(key), cert: readFileSync(cert) }, askNode),
  );
  const proxy = await startProxy();
  const scan = (HTTPS_PROXY) =>
    cli(`https://${endpoint}/${KEY}`, scanArgs(), {
      env: { HTTPS_PROXY, NODE_EXTRA_CA_CERTS: cert },
    });

  const runs = [
    await scan(proxy.url),
    await scan(proxy.url.slice(7)),
    await scan(`http://me:wrong-password@${proxy.host}`),
  ];
  expect(
    runs.map(({ code }) => code),
    runs[0].stderr,
  ).toEqual([0, 0, 1]);
  expect(runs[2].stderr).toContain('wants another user and password');
  expect(runs[2].stderr).toContain('Check HTTPS_PROXY');
  expect(new Set(proxy.seen)).toEqual(new Set([`CONNECT ${endpoint}`]));
  for (const { output } of runs) expect(output).not.toMatch(/(proxy|wrong)-password/);
});

it('HTTP_PROXY is used, unless NO_PROXY names the host', async () => {
  const proxy = await startProxy();
  await ok(w.url, scanArgs(), {
    env: { HTTP_PROXY: proxy.url, NO_PROXY: 'example.invalid,127.0.0.1' },
  });
  expect(proxy.seen).toEqual([]);
  await ok(w.url, scanArgs(), { env: { http_proxy: proxy.url } });
  expect(proxy.seen).toContain(`POST ${w.url}/`);
});
