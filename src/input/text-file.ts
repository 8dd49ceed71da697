import { isAscii, isUtf8 } from 'node:buffer';
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { InputError } from '../model/errors';
import { heapAllowance, replaceInSlices, tooLargeForMemory } from './memory';
import { refuseUrl } from './typed-text';

export const MIB = 1024 * 1024;
const CHUNK_BYTES = 64 * 1024;
const LINE_FEED = 10;
const CARRIAGE_RETURN = 13;
const SAVE_AS_UTF8 = 'Save it as plain text in UTF-8.';
/** Any control character that is not white space. */
const CONTROL_CHARACTER = /[^\P{Cc}\s]/u;
const BYTE_ORDER_MARKS = /^\uFEFF+/;
/** The first bytes of a zip archive, such as .xlsx, and of an older Office file, such as .xls. */
const ZIP_START = 'PK\x03\x04';
const OFFICE_START = '\xd0\xcf\x11\xe0';

/**
 * Reads a file or a pipe. `what` names it in errors, as in "password file"; no error quotes its
 * content.
 */
export function readTextFile(path: string, what: string, maxBytes: number = 16 * MIB): string {
  refuseUrl(path, what);
  const where = `${what} ${path}`;
  let bytes: Buffer | undefined;
  try {
    bytes = readAtMost(path, maxBytes);
  } catch (error) {
    throw unreadable(where, error);
  }
  if (!bytes) {
    const limit = maxBytes % MIB === 0 ? `${maxBytes / MIB} MiB` : `${maxBytes} bytes`;
    throw new InputError(`${where} is too large`, {
      why: `The limit is ${limit}.`,
      next: 'Check that this is the right file.',
    });
  }
  if (bytes.length > MIB && heapToDecode(bytes) > heapAllowance()) throw tooLargeForMemory(where);
  return decodeText(bytes, where);
}

/**
 * One character outside Latin-1 doubles a string, and changing its line ends takes two more copies.
 */
function heapToDecode(bytes: Buffer): number {
  const bytesPerCharacter = isAscii(bytes) ? 1 : 2;
  const copies = bytes.includes(CARRIAGE_RETURN) ? 3 : 1;
  return bytes.length * bytesPerCharacter * copies;
}

/**
 * Decodes UTF-8, UTF-16 or Windows-1252, drops the byte-order mark, and ends every line with a line
 * feed alone.
 */
export function decodeText(bytes: Uint8Array, where: string): string {
  refuseSpreadsheet(bytes, where);
  const encoding = encodingOf(bytes);
  let text: string;
  try {
    // Unless it streams, Node 20 decodes Windows-1252 as Latin-1.
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes, {
      stream: encoding === 'windows-1252',
    });
  } catch {
    if (encoding !== 'utf-8') throw notText(where);
    throw new InputError(`${where}, line ${firstLineNotUtf8(bytes)}: the text is not UTF-8`, {
      why: 'The file is marked as UTF-8, so part of it is damaged or was added in another encoding.',
      next: SAVE_AS_UTF8,
    });
  }
  // Any bytes are valid Windows-1252, so only control characters tell a binary file from it.
  if (text.includes('\0') || (encoding === 'windows-1252' && CONTROL_CHARACTER.test(text))) {
    throw notText(where);
  }
  return replaceInSlices(text.replace(BYTE_ORDER_MARKS, ''), /\r\n?/, '\n');
}

/** Undefined for a zip archive that is no spreadsheet. */
function spreadsheetKind(start: string, where: string): string | undefined {
  if (start.startsWith(OFFICE_START)) return 'an Excel workbook (.xls) or another Office file';
  if (start.includes('xl/') || /\.xlsx\b/i.test(where)) return 'an Excel workbook (.xlsx)';
  if (start.includes('opendocument.spreadsheet')) return 'a spreadsheet (.ods)';
  return undefined;
}

function refuseSpreadsheet(bytes: Uint8Array, where: string): void {
  const start = Buffer.from(bytes.subarray(0, 65_536)).toString('latin1');
  if (!start.startsWith(ZIP_START) && !start.startsWith(OFFICE_START)) return;
  const kind = spreadsheetKind(start, where);
  throw new InputError(`${where} is ${kind ?? 'a zip archive'}, not text`, {
    next: kind
      ? 'Open it, save the sheet as CSV, and give that file.'
      : 'Unpack it, or save it as CSV or plain text.',
  });
}

function readAtMost(path: string, maxBytes: number): Buffer | undefined {
  const file = openSync(path, 'r');
  try {
    const stats = fstatSync(file);
    if (stats.isFile() && stats.size > maxBytes) return undefined;
    // Pipes and devices report no size, so bytes are counted as they come.
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    const chunks: Buffer[] = [];
    let total = 0;
    while (total <= maxBytes) {
      const count = readSync(file, buffer);
      if (count === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(buffer.subarray(0, count)));
      total += count;
    }
    return undefined;
  } finally {
    closeSync(file);
  }
}

function unreadable(where: string, cause: unknown): InputError {
  const { code } = cause as NodeJS.ErrnoException;
  switch (code) {
    case 'ENOENT':
    case 'ENOTDIR':
      return new InputError(`${where} does not exist`, { next: 'Check the path.', cause });
    case 'EISDIR':
      return new InputError(`${where} is a directory`, { next: 'Give the path of a file.', cause });
    case 'EACCES':
    case 'EPERM':
      return new InputError(`no permission to read ${where}`, {
        next: "Check the file's owner and mode.",
        cause,
      });
    default:
      return new InputError(`cannot read ${where}`, {
        why: `The system said ${code}.`,
        next: 'Check the path.',
        cause,
      });
  }
}

function encodingOf(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252' {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // UTF-8 text has no zero bytes, while UTF-16 has one beside each ASCII character, always on the
  // same side.
  const sample = bytes.subarray(0, 4096);
  const zerosAt = (side: number): number =>
    sample.filter((byte, index) => byte === 0 && index % 2 === side).length;
  const even = zerosAt(0);
  const odd = zerosAt(1);
  if (Math.abs(even - odd) > sample.length / 8) return odd > even ? 'utf-16le' : 'utf-16be';
  const isMarkedUtf8 = bytes[0] === 0xef && bytes[1] === 0xbb;
  if (isMarkedUtf8 || isUtf8(bytes)) return 'utf-8';
  // Excel's plain "CSV" is in this encoding in western Europe and the Americas.
  return 'windows-1252';
}

function firstLineNotUtf8(bytes: Uint8Array): number {
  let line = 1;
  let start = 0;
  for (let end = 0; end < bytes.length; end += 1) {
    const endsLine =
      bytes[end] === LINE_FEED || (bytes[end] === CARRIAGE_RETURN && bytes[end + 1] !== LINE_FEED);
    if (!endsLine) continue;
    if (end > start && !isUtf8(bytes.subarray(start, end))) break;
    line += 1;
    start = end + 1;
  }
  return line;
}

function notText(where: string): InputError {
  return new InputError(`${where} is not text`, {
    why: 'It is binary, cut short, or in an encoding other than UTF-8, UTF-16 and Windows-1252.',
    next: SAVE_AS_UTF8,
  });
}
