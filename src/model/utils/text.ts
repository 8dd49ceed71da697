/** What `redact` removes. The longest come first, since one may be part of another. */
let secrets: string[] = [];

function decoded(value: string): string {
  try {
    return decodeURIComponent(value);
  } catch {
    return value;
  }
}

/**
 * From now on `redact` removes this value from any text, however a URL spells it. A very short
 * value is ignored, since removing it would mangle ordinary words.
 */
export function keepSecret(value: string): void {
  if (value.length < 6 || secrets.includes(value)) return;
  const plain = [value, decoded(value), decoded(value.replaceAll('+', ' '))];
  const encoded = plain.flatMap((text) => [
    encodeURIComponent(Buffer.from(text).toString()),
    new URLSearchParams({ _: text }).toString().slice(2),
  ]);
  const lowerCase = encoded.map((text) =>
    text.replace(/%[0-9A-F]{2}/g, (code) => code.toLowerCase()),
  );
  const spellings = [...plain, ...encoded, ...lowerCase].filter((text) => text.length >= 6);
  secrets = [...new Set([...secrets, ...spellings])].sort((a, b) => b.length - a.length);
}

/** A URL's user and password, which also travel as a header of basic authentication. */
export function keepCredentialsSecret({ username, password }: URL): void {
  for (const part of [username, password]) keepSecret(part);
  if (username || password) {
    keepSecret(Buffer.from(`${decoded(username)}:${decoded(password)}`).toString('base64'));
  }
}

export function redact(text: string): string {
  let safe = text;
  for (const secret of secrets) safe = safe.replaceAll(secret, '***');
  return safe;
}

/**
 * Makes text from a chain, an endpoint or a user one harmless line: no escapes, bidi marks or
 * invisible characters.
 */
export function plainText(text: string, most = 300): string {
  const line = redact(text.slice(0, 20_000))
    .replace(/[\t\n\r\p{Zl}\p{Zp}]+/gu, ' ')
    .replace(/[\p{Cc}\p{Cf}\p{Cs}\p{Co}]/gu, '')
    .trim();
  const characters = [...line];
  if (characters.length <= most) return line;
  return `${characters.slice(0, most - 1).join('')}…`;
}

export const count = (n: number, singular: string, plural = `${singular}s`): string =>
  `${groupDigits(String(n))} ${n === 1 ? singular : plural}`;

export const groupDigits = (digits: string | number): string =>
  String(digits).replace(/\B(?=(\d{3})+$)/g, ',');

export function describeSeconds(seconds: number): string {
  if (seconds < 120) return count(Math.ceil(seconds), 'second');
  if (seconds < 7200) return count(Math.round(seconds / 60), 'minute');
  if (seconds < 172_800) return count(Math.round(seconds / 3600), 'hour');
  return count(Math.round(seconds / 86_400), 'day');
}

/** For JSON.stringify: amounts are written as decimal strings. */
export const bigintsAsStrings = (_key: string, value: unknown): unknown =>
  typeof value === 'bigint' ? value.toString() : value;

export const sentence = (clause: string): string =>
  `${clause.charAt(0).toUpperCase()}${clause.slice(1)}.`;
