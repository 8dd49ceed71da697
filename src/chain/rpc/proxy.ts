// HTTPS_PROXY, HTTP_PROXY, ALL_PROXY and NO_PROXY, as curl reads them.
import type { Agent } from 'node:http';
import type { RequestOptions } from 'node:https';
import { getProxyForUrl } from 'proxy-from-env';
import { InputError } from '../../model/errors';
import { keepCredentialsSecret } from '../../model/utils/text';

const isLoopback = ({ hostname }: URL): boolean =>
  /^(localhost|127\.[\d.]+|\[::1\])$/.test(hostname);

export function proxyFor(url: URL): URL | undefined {
  const named = getProxyForUrl(url.href);
  if (!named) return undefined;
  // A proxy that is named with no scheme speaks plain HTTP, but getProxyForUrl gives it the URL's.
  const hasScheme = Object.entries(process.env).some(
    ([name, value]) => /_proxy$/i.test(name) && value === named,
  );
  const text = hasScheme ? named : named.replace(/^https:/, 'http:');
  const proxy = URL.canParse(text) ? new URL(text) : undefined;
  const isUsable = proxy?.protocol === 'http:' || proxy?.protocol === 'https:';
  // A proxy on another machine cannot reach a node on this one.
  if (isLoopback(url) && !(isUsable && isLoopback(proxy))) return undefined;
  if (!isUsable) {
    throw new InputError('the proxy that the environment names is not an HTTP URL', {
      why: 'SOCKS proxies are not supported.',
      next: `Check HTTPS_PROXY, HTTP_PROXY and ALL_PROXY, or add ${url.hostname} to NO_PROXY.`,
    });
  }
  // The agent decodes the password, so a bare % in it has to stand for itself.
  proxy.password = proxy.password.replace(/%(?![0-9a-f]{2})/gi, '%25');
  keepCredentialsSecret(proxy);
  return proxy;
}

/** An https URL goes through a tunnel, so the proxy learns only its host. */
export function proxyAgent(url: URL, proxy: URL): Agent {
  if (url.protocol === 'https:') {
    const { HttpsProxyAgent }: typeof import('https-proxy-agent') = require('https-proxy-agent');
    return new HttpsProxyAgent(proxy, { keepAlive: true, timeout: 4000 });
  }
  const { HttpProxyAgent }: typeof import('http-proxy-agent') = require('http-proxy-agent');
  return new HttpProxyAgent(proxy, { keepAlive: true, timeout: 4000 });
}

/**
 * Inside a tunnel to an IP address, the agent would have the certificate checked against
 * "localhost".
 */
export const identityCheck = ({ hostname }: URL): Pick<RequestOptions, 'checkServerIdentity'> => ({
  checkServerIdentity: (_, certificate) =>
    require('node:tls').checkServerIdentity(hostname.replace(/^\[|\]$/g, ''), certificate),
});
