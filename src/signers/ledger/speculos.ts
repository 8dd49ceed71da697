// The APDU port of Ledger's emulator. Each message has a 4-byte length; that of a reply leaves out
// the status.
import { once } from 'node:events';
import { createConnection } from 'node:net';
import { refusal } from '../../input/typed-text';
import { LedgerError } from './problems';
import type { Transport } from './transport';

export interface SpeculosAddress {
  host: string;
  port: number;
}

const CONNECT_TIMEOUT_MS = 5000;
const MAX_REPLY_BYTES = 1024;
/** `127.0.0.1:9999`, `tcp://localhost:9999` or `[::1]:9999`. */
const HOST_AND_PORT = /^(?:tcp:\/\/)?(?:([\w.-]+)|\[([0-9a-f:.]+)\]):(\d{1,5})$/i;
const STATUS_BYTES = 2;

export function parseSpeculosAddress(text: string, where?: string): SpeculosAddress {
  const [, name, ipv6, digits] = HOST_AND_PORT.exec(text.trim()) ?? [];
  const host = name ?? ipv6;
  const port = Number(digits);
  if (host && port >= 1 && port <= 65_535) return { host, port };
  throw refusal(where, 'the value is not host:port', {
    why: 'Speculos is reached on its APDU port, over plain TCP.',
    next: 'Write it as 127.0.0.1:9999.',
  });
}

export async function speculosTransport(address: SpeculosAddress): Promise<Transport> {
  const socket = createConnection({ ...address, noDelay: true });
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) });
  } catch (error) {
    socket.destroy();
    const { code } = error as NodeJS.ErrnoException;
    throw new LedgerError('no-speculos', code === 'ABORT_ERR' ? 'timed out' : code);
  }
  // A failure between exchanges is reported by the next one.
  socket.on('error', () => {});
  const chunks: AsyncIterator<Buffer> = socket[Symbol.asyncIterator]();
  let unread = Buffer.alloc(0);
  let answered = false;

  async function read(length: number): Promise<Buffer> {
    while (unread.length < length) {
      const chunk = await chunks.next().catch(() => undefined);
      if (!chunk || chunk.done) throw new LedgerError(answered ? 'unplugged' : 'no-speculos');
      unread = Buffer.concat([unread, chunk.value]);
    }
    const bytes = unread.subarray(0, length);
    unread = unread.subarray(length);
    return bytes;
  }

  return {
    async exchange(apdu): Promise<Buffer> {
      const head = Buffer.alloc(4);
      head.writeUInt32BE(apdu.length);
      socket.write(Buffer.concat([head, apdu]));
      const length = (await read(4)).readUInt32BE();
      if (length > MAX_REPLY_BYTES) throw new LedgerError('no-speculos');
      answered = true;
      return read(length + STATUS_BYTES);
    },
    async close(): Promise<void> {
      socket.destroy();
    },
  };
}
