import { type Hex, isHexData } from '../model/address';
import { quoted, refusal } from './typed-text';

/**
 * Any number of bytes, since a contract decides what its signatures look like. A Safe that signed
 * on chain has `0x`.
 */
export function parseSignature(text: string, where: string): Hex {
  const signature = `0x${text.trim().toLowerCase().replace(/^0x/, '')}`;
  if (text.trim() !== '' && isHexData(signature)) return signature;
  throw refusal(where, `${quoted(text)} is not a signature`, {
    why: 'A signature is 0x and an even number of hex digits: 130 of them, if a key made it.',
    next: "Paste all that the sender's wallet gave them.",
  });
}
