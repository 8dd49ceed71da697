import { readFileSync } from 'node:fs';
import { parseEther } from 'ethers';
import { mined } from './chain';

export const ERC1820 = '0x1820a4B7618BdE71Dce8cdc73aAB6C95905faD24';

/** Sends the standard's own pre-signed deployment of the registry. */
export async function installErc1820(funder) {
  const [raw] = /0xf90a38[0-9a-f]+/.exec(
    readFileSync('node_modules/hardhat-erc1820/dist/index.js', 'utf8'),
  );
  await mined(
    funder.sendTransaction({
      to: '0xa990077c3205cbDf861e17Fa532eeB069cE9fF96',
      value: parseEther('0.08'),
    }),
  );
  await mined(funder.provider.broadcastTransaction(raw));
}
