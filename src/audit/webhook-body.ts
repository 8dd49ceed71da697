// A token chooses its own symbol, so nothing in the text may become a mention, a link or markup.
import type { WebhookMessage } from './messages';

export type WebhookFormat = 'json' | 'slack' | 'discord';
/** Discord also takes Slack's body, at a URL that ends in /slack. */
export type BodyFormat = WebhookFormat | 'slack-at-discord';

/** `fits`: the service would take the body whole. */
type Draft = [body: object, fits: boolean];

interface Service {
  mostListed: number;
  /** The body with so many items listed. */
  draft(message: WebhookMessage, listed: number): Draft;
}

const SLACK_CHARACTERS = 4000;
const DISCORD_CHARACTERS = 2000;
/** Common servers take 100 KB by default. */
const JSON_BYTES = 90_000;

/** Nothing inside a code block is rendered. */
const asCodeBlock = (lines: string[]): string =>
  `\`\`\`\n${lines.join('\n').replaceAll('`', "'")}\n\`\`\``;

const SERVICES: Record<BodyFormat, Service> = {
  json: {
    mostListed: 100,
    draft(message, listed): Draft {
      const body = message.json(listed);
      return [body, Buffer.byteLength(JSON.stringify(body)) <= JSON_BYTES];
    },
  },
  slack: {
    mostListed: 10,
    draft(message, listed): Draft {
      const plain = message.lines(listed).join('\n');
      const text = plain.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
      const body = {
        text,
        mrkdwn: false,
        parse: 'none',
        link_names: false,
        unfurl_links: false,
        unfurl_media: false,
      };
      return [body, text.length <= SLACK_CHARACTERS];
    },
  },
  // Discord ignores Slack's switches for markup, and turns its <!everyone> into a mention.
  'slack-at-discord': {
    mostListed: 10,
    draft(message, listed): Draft {
      const text = asCodeBlock(message.lines(listed)).replaceAll('<', '‹');
      return [{ text, allowed_mentions: { parse: [] } }, text.length <= DISCORD_CHARACTERS];
    },
  },
  // Flag 4 suppresses embeds.
  discord: {
    mostListed: 10,
    draft(message, listed): Draft {
      const content = asCodeBlock(message.lines(listed));
      return [
        { content, allowed_mentions: { parse: [] }, flags: 4 },
        content.length <= DISCORD_CHARACTERS,
      ];
    },
  },
};

/** The body lists as many items as the service takes. */
export function bodyOf(message: WebhookMessage, format: BodyFormat): string {
  const { mostListed, draft } = SERVICES[format];
  for (let listed = Math.min(message.length, mostListed); ; listed -= 1) {
    const [body, fits] = draft(message, listed);
    if (fits || listed === 0) return JSON.stringify(body);
  }
}
