import { scratchFile } from './cli';

const cellOf = (value) => String(value?.target ?? value?.address ?? value ?? '');

/**
 * The flag for a new overrides file of these rows. A cell may be a contract or a signer, for its
 * address.
 */
export function overridesOf(...rows) {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  const lines = [columns, ...rows.map((row) => columns.map((column) => cellOf(row[column])))];
  return [
    '--overrides',
    scratchFile('overrides.csv', lines.map((cells) => cells.join()).join('\n')),
  ];
}

/** The flag for one answer, up to the chain's last block. */
export async function answered(w, transaction, paid) {
  return overridesOf({ transaction, paid, checked: await w.provider.getBlockNumber() });
}

/** The flags for a config whose network has these refund wallets. */
export function withRefundWallets(w, ...wallets) {
  const config = { networks: { local: { url: w.url, refundWallets: wallets.map(cellOf) } } };
  return [
    '--config',
    scratchFile('stuck-funds.json', JSON.stringify(config)),
    '--network',
    'local',
  ];
}
