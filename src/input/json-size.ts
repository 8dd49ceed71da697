// What parsing a JSON text would take, found without parsing it.

/**
 * Bytes of heap, on the high side. V8 describes each new sequence of keys once, and shares that
 * among its objects.
 */
const HEAP_FOR = { value: 32, container: 64, newShape: 240, piece: 32 };
/**
 * The parser of JSON with comments builds a run of spaces, like a string with escapes, piece by
 * piece.
 */
const LONGEST_INDENT = 1000;
const OUTSIDE_LATIN_1 = /[^\0-\xff]/;

export interface JsonLimits {
  depth: number;
  heap: number;
}

class Measure {
  heap: number;
  /** For each open container, a hash of its keys so far. */
  readonly open: number[] = [];
  private readonly shapes = new Set<number>();
  private stringStart = 0;
  private stringEnd = 0;

  constructor(private readonly text: string) {
    // One character outside Latin-1 doubles a string.
    const bytesPerCharacter = OUTSIDE_LATIN_1.test(text) ? 2 : 1;
    this.heap = bytesPerCharacter * text.length;
  }

  /** Takes in the token at `start`, and returns where the next begins. */
  token(start: number): number {
    switch (this.text[start]) {
      case '"':
        return this.string(start);
      case '/':
        return this.comment(start);
      case ' ':
      case '\t':
      case '\u00a0':
        return this.spaces(start);
      case '{':
      case '[':
        this.open.push(0);
        this.heap += HEAP_FOR.container;
        break;
      case '}':
      case ']':
        this.open.pop();
        break;
      case ',':
        this.heap += HEAP_FOR.value;
        break;
      case ':':
        this.key();
        break;
    }
    return start + 1;
  }

  private string(start: number): number {
    const { text } = this;
    let end = start + 1;
    let bytesPerCharacter = 1;
    for (; end < text.length && text[end] !== '"'; end += 1) {
      if (text.charCodeAt(end) > 0xff) bytesPerCharacter = 2;
      if (text[end] !== '\\') continue;
      end += 1;
      if (text[end] === 'u') bytesPerCharacter = 2;
      this.heap += 2 * HEAP_FOR.piece;
    }
    this.heap += bytesPerCharacter * (end - start);
    this.stringStart = start + 1;
    this.stringEnd = end;
    return end + 1;
  }

  private comment(start: number): number {
    const second = this.text[start + 1];
    if (second !== '/' && second !== '*') return start + 1;
    const ending = second === '/' ? '\n' : '*/';
    const end = this.text.indexOf(ending, start + 2);
    return end === -1 ? this.text.length : end + ending.length;
  }

  private spaces(start: number): number {
    const { text } = this;
    let end = start + 1;
    while (text[end] === ' ' || text[end] === '\t' || text[end] === '\u00a0') end += 1;
    if (end - start > LONGEST_INDENT) this.heap += (end - start) * HEAP_FOR.piece;
    return end;
  }

  /** The last string was a key. A key that is a number gets a table of its own in each object. */
  private key(): void {
    const { text, stringStart, stringEnd } = this;
    let shape = (this.open.pop() ?? 0) + 1;
    for (let at = stringStart; at < stringEnd; at += 1) {
      shape = (Math.imul(shape, 31) + text.charCodeAt(at)) | 0;
    }
    this.open.push(shape);
    this.stringEnd = stringStart;
    const first = text.charAt(stringStart);
    const isNumber = first >= '0' && first <= '9';
    const isShared = !isNumber && this.shapes.has(shape);
    // A shared key is not stored again, so what was counted for its string is taken back.
    if (isShared) this.heap -= stringEnd - stringStart;
    else this.heap += HEAP_FOR.newShape;
    this.shapes.add(shape);
  }
}

/** The first limit that the text passes, if any. It need not be valid JSON. */
export function limitPassedBy(text: string, limits: JsonLimits): keyof JsonLimits | undefined {
  const measure = new Measure(text);
  for (let at = 0; at < text.length; ) {
    at = measure.token(at);
    if (measure.open.length > limits.depth) return 'depth';
    if (measure.heap > limits.heap) return 'heap';
  }
  return undefined;
}
