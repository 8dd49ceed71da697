export const OP = {
  STOP: 0x00,
  ADD: 0x01,
  MUL: 0x02,
  SUB: 0x03,
  EXP: 0x0a,
  GT: 0x11,
  EQ: 0x14,
  AND: 0x16,
  XOR: 0x18,
  NOT: 0x19,
  SHL: 0x1b,
  TIMESTAMP: 0x42,
  JUMP: 0x56,
  JUMPI: 0x57,
  JUMPDEST: 0x5b,
  PUSH0: 0x5f,
  PUSH1: 0x60,
  PUSH32: 0x7f,
  DUP1: 0x80,
  DUP2: 0x81,
  SWAP1: 0x90,
  LOG0: 0xa0,
  RETURN: 0xf3,
  DELEGATECALL: 0xf4,
  STATICCALL: 0xfa,
  REVERT: 0xfd,
  INVALID: 0xfe,
  SELFDESTRUCT: 0xff,
};

/** How many bytes of data follow an opcode. */
export const pushedBytes = (op: number): number =>
  op >= OP.PUSH1 && op <= OP.PUSH32 ? op - OP.PUSH0 : 0;
