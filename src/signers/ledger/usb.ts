import { messageOf } from '../../model/errors';
import type { Observer } from '../../model/observer';
import { LedgerError } from './problems';
import type { Transport } from './transport';

type Usb = typeof import('@ledgerhq/hw-transport-node-hid-noevents').default;

const firstLine = (error: unknown): string | undefined => messageOf(error).split('\n')[0];

/** node-hid loads its native part on first use, so listing is where a missing library shows. */
async function findDevices(): Promise<{ usb: Usb; paths: string[] }> {
  try {
    const usb: Usb = require('@ledgerhq/hw-transport-node-hid-noevents').default;
    return { usb, paths: [...new Set<string>(await usb.list())] };
  } catch (error) {
    const lacksLibrary = /libusb|libudev/.test(messageOf(error));
    throw new LedgerError(lacksLibrary ? 'no-libusb' : 'no-module', firstLine(error));
  }
}

function whyNotOpened(error: unknown): LedgerError {
  const said = messageOf(error);
  if (/no such (file|device)/i.test(said)) return new LedgerError('unplugged');
  // Linux lets several programs open a device, and the other systems need no permission.
  const forbidden = process.platform === 'linux' && !/busy/i.test(said);
  return new LedgerError(forbidden ? 'no-permission' : 'busy', firstLine(error));
}

export async function usbTransport(observer: Observer): Promise<Transport> {
  const { usb, paths } = await findDevices();
  if (paths.length === 0) throw new LedgerError('no-device');
  if (paths.length > 1) {
    observer.warn('Several Ledgers are plugged in, and the first is used. Unplug the others.');
  }
  const transport = await usb.open(paths[0]).catch((error: unknown) => {
    throw whyNotOpened(error);
  });
  // A pending read occupies a thread that Node waits for on exit, so Ctrl-C would hang until a
  // button is pressed.
  const stopReading = (): void => transport.device.pause();
  process.once('exit', stopReading);
  return {
    exchange: (apdu) =>
      transport.exchange(apdu).catch((error: Error) => {
        if (error.name.startsWith('Disconnected')) throw new LedgerError('unplugged');
        throw new LedgerError('garbled', firstLine(error));
      }),
    async close(): Promise<void> {
      process.off('exit', stopReading);
      // A device that is gone may fail to close, which must not hide the result.
      await transport.close().catch(() => {});
    },
  };
}
