import { createHash } from 'node:crypto';
import { type HttpResult, parseSecretUrl, post, waitingOutRateLimit } from '../chain/rpc/http';
import { plainText } from '../model/utils/text';
import type { WebhookMessage } from './messages';
import { type BodyFormat, bodyOf, type WebhookFormat } from './webhook-body';

/** `refused`: the receiver rejects this one message. `down`: it takes no messages at all. */
export type DeliveryOutcome = 'taken' | 'refused' | 'down';

const TIMEOUT_MS = 10_000;
const MAX_WAIT_MS = 30_000;
/** These HTTP statuses refuse one body, so the next may still be taken. */
const BAD_BODY = [400, 413, 422];

function formatOf({ hostname, pathname }: URL, chosen: WebhookFormat | undefined): BodyFormat {
  const isDiscord =
    /(^|\.)discord(app)?\.com$/.test(hostname) || /^\/api\/(v\d+\/)?webhooks\//.test(pathname);
  const isSlack = hostname === 'hooks.slack.com' || /^\/services\/T|\/slack\/?$/.test(pathname);
  const wantsSlack = chosen ? chosen === 'slack' : isSlack;
  if (wantsSlack) return isDiscord ? 'slack-at-discord' : 'slack';
  return chosen ?? (isDiscord ? 'discord' : 'json');
}

export class Webhook {
  /** Stands for the URL in the state folder, where the URL itself must not be. */
  readonly key: string;
  /** Why a message was not taken. */
  failure: string | undefined;
  /** Once the receiver is down, the rest waits for the next run. */
  private isDown = false;
  private readonly url: URL;
  private readonly format: BodyFormat;

  constructor(url: string, format?: WebhookFormat) {
    this.url = parseSecretUrl(url, '--webhook');
    this.format = formatOf(this.url, format);
    this.key = createHash('sha256').update(this.url.href).digest('hex').slice(0, 16);
  }

  /**
   * With `hasFallback`, the caller says it another way if the body is refused, so that is no
   * failure.
   */
  async deliver(message: WebhookMessage, { hasFallback = false } = {}): Promise<DeliveryOutcome> {
    if (this.isDown) return 'down';
    const body = bodyOf(message, this.format);
    const send = (): Promise<HttpResult> => post(this.url, body, TIMEOUT_MS);
    const reply = await waitingOutRateLimit(send, { tries: 2, maxWaitMs: MAX_WAIT_MS });
    if ('status' in reply && reply.status >= 200 && reply.status < 300) return 'taken';
    const isRefused = 'status' in reply && BAD_BODY.includes(reply.status);
    this.isDown ||= !isRefused;
    if (isRefused && hasFallback) return 'refused';
    const reason = 'status' in reply ? `HTTP ${reply.status}` : reply.message;
    this.failure = plainText(`${this.url.host}: ${reason}`);
    return isRefused ? 'refused' : 'down';
  }
}
