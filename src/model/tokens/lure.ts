// A token chooses its own symbol, and spam uses it to send people to a phishing site.

const DOMAIN = /[\p{L}\p{N}-] ?[.。․] ?[a-z]{2,}/iu;
const LINK = /https?:|www\.|t\.me\/|:\/\/|\.[a-z]{2,}\//i;
const BAIT =
  /\b(visit|claim|redeem|voucher|airdrop|reward|bonus|gift|free|go to|swap (on|at)|access)/i;
/** Bridged and wrapped tokens end in these, as in USDC.axl. */
const HONEST_ENDINGS = /\.(axl|wh|eth|bsc|sol|arb|op|so|e|b)\b/i;

/** Honest symbols can name a site too, so this counts only beside other evidence. */
export function namesSite(symbol: string): boolean {
  if (LINK.test(symbol)) return true;
  const withoutEnding = symbol.replace(HONEST_ENDINGS, '');
  // NFKC turns look-alike letters into plain ones. A dot with a space after it ends a word.
  return DOMAIN.test(withoutEnding.normalize('NFKC').replaceAll('. ', ' '));
}

/** Whether a symbol tells the reader to go somewhere. Such a one is shown only in JSON and CSV. */
export const isLure = (symbol: string): boolean =>
  LINK.test(symbol) || (BAIT.test(symbol) && namesSite(symbol));

/**
 * For text that is sent on, and may quote a token: if it lures, the words that name a site are
 * taken out.
 */
export function withoutLures(text: string): string {
  if (!isLure(text)) return text;
  return text.replace(/\S+/g, (word) => (namesSite(word) ? '[link]' : word));
}
