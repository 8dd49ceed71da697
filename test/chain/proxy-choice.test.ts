import { afterEach, expect, it, vi } from 'vitest';
import { proxyFor } from '../../src/chain/rpc/proxy';

afterEach(() => vi.unstubAllEnvs());

function chosen(proxy, url) {
  for (const name of ['no_proxy', 'NO_PROXY', 'http_proxy', 'HTTP_PROXY', 'all_proxy'])
    vi.stubEnv(name, '');
  vi.stubEnv('ALL_PROXY', proxy);
  return proxyFor(new URL(url))?.host;
}

it('never sends a request for this machine to a proxy on another', () => {
  expect(chosen('http://proxy.invalid:8080', 'http://localhost:8545')).toBeUndefined();
  expect(chosen('http://proxy.invalid:8080', 'http://rpc.invalid')).toBe('proxy.invalid:8080');
});

it('refuses a SOCKS proxy rather than go around it', () => {
  expect(() => chosen('socks5://proxy.invalid', 'http://rpc.invalid')).toThrow('not an HTTP URL');
});
