import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { simulatedLedger } from './ledger-device';

/** Listens on loopback until the test ends. */
export async function serveTcp(handle) {
  const sockets = [];
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.push(socket.on('error', () => {}));
    handle(socket);
  });
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  const close = () => {
    for (const socket of sockets) socket.destroy();
    server.close();
  };
  onTestFinished(close);
  const { port } = server.address();
  return {
    speculos: { host: '127.0.0.1', port },
    flags: ['--speculos', `127.0.0.1:${port}`],
    sockets,
    close,
  };
}

/** A simulated device behind Speculos's APDU protocol. */
export async function serveLedger(settings) {
  const device = simulatedLedger(settings);
  const server = await serveTcp((socket) => {
    let unread = Buffer.alloc(0);
    socket.on('data', (data) => {
      unread = Buffer.concat([unread, data]);
      if (unread.length < 4 || unread.length < 4 + unread.readUInt32BE()) return;
      const apdu = unread.subarray(4);
      unread = Buffer.alloc(0);
      try {
        const reply = device.exchange(apdu);
        const head = Buffer.alloc(4);
        head.writeUInt32BE(reply.length - 2);
        // In two pieces, as TCP may deliver it.
        socket.write(head.subarray(0, 3), () =>
          socket.write(Buffer.concat([head.subarray(3), reply])),
        );
      } catch {
        socket.destroy();
      }
    });
  });
  return { ...server, device };
}

export function unplug() {
  throw new Error('unplugged');
}
