import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from '../chain/chain';
import { checksum } from '../model/address';
import { packagePath } from '../model/utils/package';
import { startAnvil } from './anvil';
import { DemoChain, type Screen } from './demo-chain';
import { poolStory } from './pool-story';
import { upgradeStory } from './upgrade-story';
import { vaultStory } from './vault-story';
import { wrongChainStory } from './wrong-chain-story';

/** Tells the story on a chain of its own. With `keep`, it returns only when interrupted. */
export async function runDemo({ keep, ...screen }: Screen & { keep: boolean }): Promise<void> {
  const node = await startAnvil();
  const folder = mkdtempSync(join(tmpdir(), 'stuck-funds-demo-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  let told = false;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.on(signal, () => process.exit(told ? 0 : 1));
  try {
    const demo = new DemoChain(await connect(node.url), screen, node.url, folder);
    const { vault, strandMore } = await vaultStory(demo);
    await poolStory(demo);
    await upgradeStory(demo);
    await wrongChainStory(demo);
    if (!keep)
      return demo.say(
        'That is all. To try the commands yourself on this chain: stuck-funds demo --keep',
      );

    await strandMore();
    demo.say('The chain stays up, with new funds stuck in the vault. In another terminal:');
    const lines = [
      `alias stuck-funds='node "${packagePath('bin/stuck-funds.js')}"'`,
      `export ETH_RPC_URL=${node.url} STUCK_FUNDS_STATE_DIR="${folder}"`,
      `export STUCK_FUNDS_PRIVATE_KEY=${demo.env.STUCK_FUNDS_PRIVATE_KEY}  # anvil's public test key`,
      `stuck-funds scan ${checksum(vault)}`,
      `stuck-funds rescue ${checksum(vault)} --refund --dry-run`,
      `stuck-funds rescue ${checksum(vault)}`,
    ];
    screen.print(`\n${lines.join('\n')}\n\nPress Ctrl-C to stop the chain.`);
    told = true;
    await new Promise(() => {});
  } finally {
    node.stop();
  }
}
