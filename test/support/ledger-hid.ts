// Takes the place of node-hid, with a simulated device behind Ledger's USB framing. FAKE_USB names
// a fault.
import { simulatedLedger } from './ledger-device';

const fault = process.env.FAKE_USB;
const PACKET = 64;

function devices(vendorId) {
  if (fault === 'no-libusb')
    throw new Error('libusb-1.0.so.0: cannot open shared object file: No such file or directory');
  if (fault === 'no-device' || vendorId !== 0x2c97) return [];
  return [
    { path: 'fido', interface: 1, usagePage: 0xf1d0 },
    { path: 'apdu', interface: 0, usagePage: 0xffa0 },
  ];
}

class HID {
  device = simulatedLedger({ status: fault === 'locked' ? 0x5515 : undefined });
  received = [];
  replies = [];

  constructor(path) {
    if (fault === 'no-permission')
      throw new TypeError(`cannot open device with path ${path}: Permission denied`);
    if (fault === 'busy')
      throw new TypeError(`cannot open device with path ${path}: Device or resource busy`);
    if (path !== 'apdu') throw new TypeError('this interface does not take APDUs');
  }

  getDeviceInfo() {
    return { product: 'Nano S Plus' };
  }

  write([reportId, ...bytes]) {
    if (fault === 'write-fails') throw new TypeError('Cannot write to hid device');
    const packet = Buffer.from(bytes);
    if (
      reportId !== 0 ||
      packet.length !== PACKET ||
      packet[2] !== 5 ||
      packet.readUInt16BE(3) !== this.received.length
    )
      throw new TypeError('bad framing');
    this.received.push(packet.subarray(5));
    const message = Buffer.concat(this.received);
    if (message.length < 2 + message.readUInt16BE()) return;
    this.received = [];
    const reply = this.device.exchange(message.subarray(2, 2 + message.readUInt16BE()));
    const body = Buffer.concat([Buffer.from([0, reply.length]), reply]);
    const channel = packet.readUInt16BE() ^ (fault === 'crosstalk' ? 1 : 0);
    for (let at = 0; at < body.length; at += PACKET - 5) {
      const head = Buffer.from([channel >> 8, channel & 0xff, 5, 0, this.replies.length]);
      this.replies.push(Buffer.concat([head, body.subarray(at, at + PACKET - 5)], PACKET));
    }
  }

  read(callback) {
    if (fault === 'read-fails') setImmediate(callback, new Error('could not read from HID device'));
    else setImmediate(callback, null, this.replies.shift());
  }

  pause() {}

  close() {
    if (fault === 'read-fails') throw new TypeError('the device is gone');
  }
}

export default { devices, HID };
