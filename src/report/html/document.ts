import { html, type Markup } from './markup';
import { PAGE_STYLE } from './style';

/** One page with no scripts and nothing to fetch. */
export function htmlDocument(title: string, body: Markup): string {
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title><style>${PAGE_STYLE}</style></head><body>
${body}
</body></html>`.text;
}
