// Every way in which a Ledger fails, each with its own instruction.
import { StuckFundsError } from '../../model/errors';

const AGAIN = 'run the command again.';

const PROBLEMS = {
  locked: {
    message: 'the Ledger is locked',
    why: 'It locks itself when it is left alone.',
    next: `Enter its PIN, and ${AGAIN}`,
  },
  'app-closed': {
    message: 'the Ethereum app is not open on the Ledger',
    why: 'The device shows its home screen, or another app.',
    next: `Open the Ethereum app, and ${AGAIN}`,
  },
  'blind-signing-off': {
    message: 'blind signing is off on the Ledger',
    why: 'Every contract call and deployment needs it, since no descriptions are fetched from Ledger.',
    next: `In the Ethereum app's settings, turn on Blind signing (Contract data in old versions), and ${AGAIN}`,
  },
  rejected: {
    message: 'the transaction was rejected on the Ledger',
    why: 'It was not signed.',
    next: `If that was a slip, ${AGAIN}`,
  },
  'address-rejected': {
    message: 'the address was rejected on the Ledger',
    why: 'It is not confirmed.',
    next: 'If the device showed a different address, trust the device and not this computer.',
  },
  'data-refused': {
    message: 'the Ledger refused the request',
    why: 'The app does not allow this path, or cannot read this transaction.',
    next: "Check that the path begins with m/44'/60' and that Blind signing is on, or update the Ethereum app.",
  },
  'old-app': {
    message: 'the Ledger cannot sign this type of transaction',
    why: 'Its Ethereum app is too old.',
    next: 'Update the app, or add --legacy.',
  },
  unplugged: {
    message: 'the Ledger was disconnected',
    why: 'It was unplugged, or its app was closed.',
    next: `Plug it in again, unlock it, open the Ethereum app, and ${AGAIN}`,
  },
  'no-device': {
    message: 'no Ledger was found',
    why: 'None shows on USB. Some models only do once they are unlocked.',
    next: 'Plug it in with a cable that carries data, unlock it, and open the Ethereum app.',
  },
  'no-permission': {
    message: 'no permission to open the Ledger',
    why: 'On Linux, a udev rule has to give you access to the device.',
    next: "Install Ledger's rules from https://github.com/LedgerHQ/udev-rules, then unplug it and plug it in again.",
  },
  busy: {
    message: 'the Ledger is in use',
    why: 'Another program has it open.',
    next: `Close Ledger Live and browser wallets, and ${AGAIN}`,
  },
  'no-libusb': {
    message: 'a Ledger needs libusb, which is missing',
    why: 'The USB module links to libusb-1.0 and libudev.',
    next: 'Install them: apt install libusb-1.0-0 libudev1, dnf install libusb1, or apk add libusb eudev-libs.',
  },
  'no-module': {
    message: 'a Ledger needs the USB module node-hid, which is not installed',
    why: 'It is an optional dependency, and was left out or has no build for this system.',
    next: 'Install stuck-funds again with --include=optional. Other signers work without it.',
  },
  garbled: {
    message: 'the Ledger gave an answer that makes no sense',
    why: 'Another program may be talking to it, or the open app is not the Ethereum app.',
    next: `Close Ledger Live and browser wallets, open the Ethereum app, and ${AGAIN}`,
  },
  'no-speculos': {
    message: 'Speculos does not answer',
    why: 'Nothing at that address speaks its APDU protocol.',
    next: 'Start it, and give its --apdu-port (default: 9999), not the port of its web interface.',
  },
} as const;

export type LedgerProblem = keyof typeof PROBLEMS;

export class LedgerError extends StuckFundsError {
  override readonly name: string = 'LedgerError';

  /** `detail` is what the device or the system said. */
  constructor(
    readonly problem: LedgerProblem,
    detail?: string,
  ) {
    const { message, why, next } = PROBLEMS[problem];
    super(message, { why: detail ? `${why} (${detail})` : why, next });
  }
}

const STATUSES: [LedgerProblem, number[]][] = [
  ['locked', [0x5515, 0x6982, 0x6b0c]],
  ['app-closed', [0x6511, 0x6700, 0x6d00, 0x6d02, 0x6e00, 0x6e01]],
  ['rejected', [0x6985, 0x5501]],
  ['data-refused', [0x6a80, 0x6a15]],
  ['old-app', [0x6501]],
];

export function statusError(status: number): LedgerError {
  for (const [problem, statuses] of STATUSES) {
    if (statuses.includes(status)) return new LedgerError(problem);
  }
  return new LedgerError('garbled', `status 0x${status.toString(16)}`);
}
