// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice Many reads in one `eth_call`. It is never deployed: the constructor returns the answers as its "code".
/// @dev A request is `target (20) | kind (1) | most reply bytes (2) | data length (2) | data`.
/// The output is a zero byte (code may not begin with 0xEF), then `status (1) | length (2) | reply` for each request.
/// It stops early when gas or the code size limit runs short; the caller asks again for the rest.
contract Lens {
    uint256 private constant MAX_OUTPUT = 24_576;
    uint256 private constant GAS_PER_OUTPUT_BYTE = 200;

    constructor(uint256 gasPerRead, bytes memory requests) {
        assembly {
            let start := mload(0x40)
            let out := add(start, 1)
            let cursor := add(requests, 32)
            let end := add(cursor, mload(requests))
            for {} lt(cursor, end) {} {
                let head := mload(cursor)
                let size := and(shr(72, head), 0xffff)
                let length := and(shr(56, head), 0xffff)
                {
                    let needed := add(sub(out, start), add(size, 3))
                    if gt(needed, MAX_OUTPUT) { break }
                    let reserve := add(mul(needed, GAS_PER_OUTPUT_BYTE), 30000)
                    if lt(gas(), add(reserve, add(gasPerRead, shr(5, gasPerRead)))) { break }
                }
                let status := 1
                switch byte(20, head)
                case 0 {
                    let before := gas()
                    status := staticcall(gasPerRead, shr(96, head), add(cursor, 25), length, 0, 0)
                    if and(iszero(status), gt(sub(before, gas()), sub(gasPerRead, shr(4, gasPerRead)))) { status := 2 }
                    if lt(returndatasize(), size) { size := returndatasize() }
                    returndatacopy(add(out, 3), 0, size)
                }
                case 1 { mstore(add(out, 3), balance(shr(96, head))) }
                case 2 { mstore(add(out, 3), extcodehash(shr(96, head))) }
                default {
                    let codeSize := extcodesize(shr(96, head))
                    if lt(codeSize, size) { size := codeSize }
                    extcodecopy(shr(96, head), add(out, 3), 0, size)
                }
                mstore8(out, status)
                mstore8(add(out, 1), shr(8, size))
                mstore8(add(out, 2), size)
                out := add(out, add(size, 3))
                cursor := add(cursor, add(length, 25))
            }
            mstore8(start, 0)
            return(start, sub(out, start))
        }
    }
}
