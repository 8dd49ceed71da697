// Whether a step that creates a contract gives a way out to what already lies at its address.
import { shippedArtifact } from '../../chain/contracts/artifacts';
import { type Asset, type Standard, tokenOrZero } from '../../model/asset';
import type { Recorded, Step } from '../../model/step';
import { findShipped, type Shipped } from './shipped-contracts';

const RELEASE_FUNCTIONS: Record<Standard, string | undefined> = {
  native: 'releaseETH',
  erc20: 'releaseERC20',
  erc721: 'releaseERC721',
  erc1155: 'releaseERC1155',
  erc6909: undefined,
};

function isDisallowedForEver({ parameters }: Shipped, record: Recorded, asset: Asset): boolean {
  const argument = (name: string): string | undefined =>
    record.arguments?.[parameters.findIndex((parameter) => parameter.name === name)];
  const listed = argument('disallowedTokens')?.split(',') ?? [];
  return argument('mutableList') === 'false' && listed.includes(tokenOrZero(asset));
}

export function createsWayOut({ to, nonce, record }: Step, asset: Asset): boolean {
  if (to !== null) return false;
  // A plan that chooses the nonce has rehearsed what it puts at that address.
  if (nonce !== undefined) return true;
  const contract = record && findShipped(record.name);
  if (!contract || isDisallowedForEver(contract, record, asset)) return false;
  const release = RELEASE_FUNCTIONS[asset.standard];
  if (release === undefined) return false;
  return shippedArtifact(contract.name).abi.some(({ name }) => name === release);
}
