import { asAddress, encodeCall, topicOf } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { interfaceOf } from '../chain/code/contract-interface';
import { readData } from '../chain/read';
import { type ProbeCall, tryInOrder } from '../chain/simulate/probe';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import type { Address } from '../model/address';
import { ERC1820 } from './shipped/erc1820';

/** A token's function of (recipient, amount, data) that tells the recipient of the transfer. */
export interface HookedTransfer {
  name: string;
  signature: string;
  /** The recipient's functions that it may call. None for ERC-777, which asks a registry. */
  hooks: string[];
  /** The function moves nothing itself. It approves the recipient, whose hook takes the tokens. */
  onlyApproves?: boolean;
}

const FALLBACK_223 = 'tokenFallback(address,uint256,bytes)';
const ERC777_SEND: HookedTransfer = {
  name: 'ERC-777 send',
  signature: 'send(address,uint256,bytes)',
  hooks: [],
};

/** Safest first: an approval that a hook fails to use would be left standing. */
const WAYS: HookedTransfer[] = [
  {
    name: 'transferAndCall',
    signature: 'transferAndCall(address,uint256,bytes)',
    hooks: [
      'onTokenTransfer(address,uint256,bytes)',
      'onTransferReceived(address,address,uint256,bytes)',
      FALLBACK_223,
    ],
  },
  ERC777_SEND,
  {
    name: 'ERC-223 transfer',
    signature: 'transfer(address,uint256,bytes)',
    hooks: ['tokenReceived(address,uint256,bytes)', FALLBACK_223],
  },
  {
    name: 'approveAndCall',
    signature: 'approveAndCall(address,uint256,bytes)',
    hooks: [
      'receiveApproval(address,uint256,address,bytes)',
      'onApprovalReceived(address,uint256,bytes)',
    ],
    onlyApproves: true,
  },
];

/** The ways that a token has. For a contract, only those whose hook it has too. */
export async function sharedHooks(
  at: Snapshot,
  token: Address,
  contract: Address | undefined,
): Promise<HookedTransfer[]> {
  const { has } = await interfaceOf(at, token);
  const offered = WAYS.filter(({ signature }) => has(signature));
  if (!contract) return offered.filter(({ onlyApproves }) => !onlyApproves);
  const lookUp = encodeCall(
    'getInterfaceImplementer(address,bytes32)',
    contract,
    topicOf('ERC777TokensRecipient'),
  );
  const [recipient, [implementer]] = await Promise.all([
    interfaceOf(at, contract),
    readData(at, [{ to: ERC1820, data: lookUp }]),
  ]);
  return offered.filter((way) =>
    way === ERC777_SEND ? asAddress(implementer) !== null : way.hooks.some(recipient.has),
  );
}

const REVERTING_CODE = '0x60006000fd';

/**
 * Some tokens carry on when the hook fails. With those, a transfer that succeeds says nothing of
 * the recipient.
 */
export async function ignoresHook(
  at: Snapshot,
  way: HookedTransfer,
  call: ProbeCall,
  recipient: Address,
): Promise<boolean> {
  if (way === ERC777_SEND || !(await supportsOverrides(at))) return false;
  const [result] = await tryInOrder(at, call.from, [{ call, watches: [] }], {
    overrides: { [recipient]: { code: REVERTING_CODE } },
  });
  return result?.ok === true;
}
