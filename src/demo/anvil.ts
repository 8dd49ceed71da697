import { spawn } from 'node:child_process';
import { accessSync, chmodSync, constants } from 'node:fs';
import { createRequire } from 'node:module';
import { StuckFundsError } from '../model/errors';

export interface LocalNode {
  url: string;
  stop(): void;
}

/** The binary of the optional @foundry-rs/anvil package, else whatever `anvil` is on the PATH. */
function findAnvil(): string {
  const platform = `${process.platform}-${process.arch === 'x64' ? 'amd64' : process.arch}`;
  const file = process.platform === 'win32' ? 'anvil.exe' : 'anvil';
  let path: string;
  try {
    const wrapper = createRequire(__filename).resolve('@foundry-rs/anvil/package.json');
    path = createRequire(wrapper).resolve(`@foundry-rs/anvil-${platform}/bin/${file}`);
  } catch {
    return 'anvil';
  }
  try {
    accessSync(path, constants.X_OK);
  } catch {
    chmodSync(path, 0o755); // An install without scripts may leave it unexecutable.
  }
  return path;
}

/** Starts anvil on a free loopback port. It ends with this process at the latest. */
export function startAnvil(args: string[] = []): Promise<LocalNode> {
  const child = spawn(findAnvil(), ['--host', '127.0.0.1', '--port', '0', ...args], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const stop = (): void => {
    process.off('exit', stop);
    child.kill();
  };
  process.on('exit', stop);
  return new Promise((resolve, reject) => {
    let banner = '';
    child.stdout.on('data', function read(text: Buffer) {
      banner += text;
      const address = /Listening on (\S+)\s/.exec(banner)?.[1];
      if (!address) return;
      child.stdout.off('data', read).resume();
      resolve({ url: `http://${address}`, stop });
    });
    const fail = (cause: unknown): void =>
      reject(
        new StuckFundsError('the local chain did not start', {
          why: 'It needs anvil, which comes from the optional dependency @foundry-rs/anvil or from the PATH.',
          next: 'Reinstall without --omit=optional, or install Foundry.',
          cause,
        }),
      );
    child.on('error', fail).on('exit', fail);
  });
}
