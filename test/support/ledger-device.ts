// A stand-in for Ledger's Ethereum app, written from its APDU specification. It shares no code with
// hw-app-eth.
import { concat, decodeRlp, getBytes, HDNodeWallet, hexlify, keccak256 } from 'ethers';

const root = HDNodeWallet.fromSeed(Buffer.alloc(32, 7));
const wallets = new Map();

export function walletAt(path = "m/44'/60'/0'/0/0") {
  if (!wallets.has(path)) wallets.set(path, root.derivePath(path));
  return wallets.get(path);
}

const reply = (status, ...parts) =>
  Buffer.concat([
    ...parts.map((part) => Buffer.from(part)),
    Buffer.from([status >> 8, status & 0xff]),
  ]);

function splitPath(data) {
  const levels = Array.from({ length: data[0] }, (_, at) => data.readUInt32BE(1 + 4 * at));
  const path = levels.map((level) => (level >= 2 ** 31 ? `${level - 2 ** 31}'` : level)).join('/');
  return { path: `m/${path}`, rest: data.subarray(1 + 4 * levels.length) };
}

/** Where the payload of the RLP item at `at` starts, and where the item ends. */
function extent(bytes, at) {
  const first = bytes[at];
  if (first < 0x80) return { start: at, end: at + 1 };
  const size = first - (first < 0xc0 ? 0x80 : 0xc0);
  if (size <= 55) return { start: at + 1, end: at + 1 + size };
  const start = at + 1 + size - 55;
  return {
    start,
    end: start > bytes.length ? Infinity : start + bytes.readUIntBE(at + 1, size - 55),
  };
}

function endsAfterSixFields(bytes) {
  let at = extent(bytes, 0).start;
  for (let field = 0; field < 6; field++) {
    if (at >= bytes.length) return false;
    at = extent(bytes, at).end;
  }
  return at === bytes.length;
}

/**
 * Its fields may be changed at any time. `status` answers every command; `approves` is asked at
 * each screen, and may throw to pull the plug; `signsAs` is a path to sign with in place of the one
 * asked for.
 */
export function simulatedLedger(settings = {}) {
  const device = {
    blindSigning: true,
    approves: () => true,
    apdus: [],
    screens: [],
    hashes: [],
    ...settings,
    exchange,
  };
  let pending;

  function approved(screen) {
    device.screens.push(screen);
    return device.approves(screen, device.screens.length);
  }

  function address(show, data) {
    const { path } = splitPath(data);
    if (!path.startsWith("m/44'/60'")) return reply(0x6a80);
    const { address, signingKey } = walletAt(path);
    if (show && !approved({ address })) return reply(0x6985);
    return reply(0x9000, [65], getBytes(signingKey.publicKey), [40], address.slice(2));
  }

  function transaction(first, data) {
    pending = first ? splitPath(data) : { ...pending, rest: Buffer.concat([pending.rest, data]) };
    const { path, rest: bytes } = pending;
    const typed = bytes[0] < 0x80;
    // The app takes a legacy transaction that pauses before its chain id for one that has none.
    const cutShort = !typed && endsAfterSixFields(bytes);
    if (!cutShort && extent(bytes, typed ? 1 : 0).end > bytes.length) return reply(0x9000);
    pending = undefined;
    if (cutShort) return reply(0x6a80);
    const fields = decodeRlp(bytes.subarray(typed ? 1 : 0));
    const [to, , calldata] = fields.slice(typed ? -4 : 3);
    if (calldata !== '0x' && !device.blindSigning) return reply(0x6a80);
    device.hashes.push(keccak256(bytes));
    if (!approved({ path, to, type: typed ? bytes[0] : 0 })) return reply(0x6985);
    const { r, s, yParity } = walletAt(device.signsAs ?? path).signingKey.sign(keccak256(bytes));
    const v = typed ? yParity : (Number(fields[6].slice(0, 10)) * 2 + 35 + yParity) % 256;
    return reply(0x9000, [v], getBytes(r), getBytes(s));
  }

  function typedData(data) {
    const { path, rest: hashes } = splitPath(data);
    if (!device.blindSigning) return reply(0x6a80);
    const [domainHash, messageHash] = [
      hexlify(hashes.subarray(0, 32)),
      hexlify(hashes.subarray(32)),
    ];
    if (!approved({ path, domainHash, messageHash })) return reply(0x6985);
    const { r, s, v } = walletAt(device.signsAs ?? path).signingKey.sign(
      keccak256(concat(['0x1901', hashes])),
    );
    return reply(0x9000, [v], getBytes(r), getBytes(s));
  }

  function exchange(apdu) {
    device.apdus.push(apdu);
    const [cla, instruction, p1, , length] = apdu;
    const data = apdu.subarray(5);
    if (device.status) return reply(device.status);
    if (cla !== 0xe0 || length !== data.length) return reply(0x6e00);
    if (instruction === 0x06) return reply(0x9000, [device.blindSigning ? 1 : 0, 1, 17, 0]);
    if (instruction === 0x02) return address(p1 === 1, data);
    if (instruction === 0x04) return transaction(p1 === 0, data);
    if (instruction === 0x0c) return typedData(data);
    return reply(0x6d00);
  }

  return device;
}
