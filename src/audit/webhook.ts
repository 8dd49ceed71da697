import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseSecretUrl, post } from '../chain/rpc/http';
import type { Finding } from '../model/report';
import { plainText } from '../model/utils/text';
import { findingLine } from './finding-line';

export type WebhookFormat = 'json' | 'slack' | 'discord';

const TIMEOUT_MS = 10_000;
const MAX_WAIT_MS = 30_000;
/** These refuse one body, so the next may still be taken. */
const BAD_BODY = [400, 413, 422];

function formatOf({ hostname, pathname }: URL): WebhookFormat {
  if (hostname === 'hooks.slack.com' || /^\/services\/T|\/slack\/?$/.test(pathname)) return 'slack';
  return /(^|\.)discord(app)?\.com$/.test(hostname) || /^\/api\/(v\d+\/)?webhooks\//.test(pathname)
    ? 'discord'
    : 'json';
}

/** A token chooses its own symbol, so nothing in the text may become a mention, a link or markup. */
const BODIES: Record<WebhookFormat, (finding: Finding) => object> = {
  json: (finding) => ({ schema: 1, ...finding }),
  slack(finding) {
    const text = findingLine(finding).replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
    return { text, mrkdwn: false, parse: 'none', link_names: false, unfurl_links: false, unfurl_media: false };
  },
  // Nothing inside a code block is rendered; flag 4 suppresses embeds.
  discord: (finding) => ({
    content: `\`\`\`\n${findingLine(finding).replaceAll('`', "'")}\n\`\`\``,
    allowed_mentions: { parse: [] },
    flags: 4,
  }),
};

export class Webhook {
  /** Stands for the URL in the state folder, where the URL itself must not be. */
  readonly key: string;
  /** Why a finding was not taken. */
  failure: string | undefined;
  /** Once the receiver is down, the rest waits for the next run. */
  private isDown = false;
  private readonly url: URL;
  private readonly format: WebhookFormat;

  constructor(url: string, format?: WebhookFormat) {
    this.url = parseSecretUrl(url, '--webhook');
    this.format = format ?? formatOf(this.url);
    this.key = createHash('sha256').update(this.url.href).digest('hex').slice(0, 16);
  }

  /** Whether the receiver took it. */
  async deliver(finding: Finding, retry = true): Promise<boolean> {
    if (this.isDown) return false;
    const reply = await post(this.url, JSON.stringify(BODIES[this.format](finding)), TIMEOUT_MS);
    if ('status' in reply && reply.status >= 200 && reply.status < 300) return true;
    if ('status' in reply && reply.status === 429 && retry && (reply.retryAfterMs ?? 0) <= MAX_WAIT_MS) {
      await sleep(reply.retryAfterMs ?? 1000);
      return this.deliver(finding, false);
    }
    this.isDown ||= !('status' in reply && BAD_BODY.includes(reply.status));
    this.failure = plainText(`${this.url.host}: ${'status' in reply ? `HTTP ${reply.status}` : reply.message}`);
    return false;
  }
}
