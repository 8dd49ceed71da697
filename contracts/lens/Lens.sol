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
            // Writes the reply at `to`. Status: 0 reverted, 1 answered, 2 ran out of gas.
            function answer(request, to, most, gasLimit) -> status, size {
                let head := mload(request)
                status := 1
                size := most
                switch byte(20, head)
                case 0 {
                    size := gas()
                    status := staticcall(gasLimit, shr(96, head), add(request, 25), and(shr(56, head), 0xffff), 0, 0)
                    if and(iszero(status), gt(sub(size, gas()), sub(gasLimit, shr(4, gasLimit)))) { status := 2 }
                    size := returndatasize()
                    if lt(most, size) { size := most }
                    returndatacopy(to, 0, size)
                }
                case 1 { mstore(to, balance(shr(96, head))) }
                case 3 {
                    mstore(to, or(shl(224, extcodesize(shr(96, head))), shr(32, extcodehash(shr(96, head)))))
                }
                default {
                    size := extcodesize(shr(96, head))
                    if lt(most, size) { size := most }
                    extcodecopy(shr(96, head), to, 0, size)
                }
            }

            let start := mload(0x40)
            let out := add(start, 1)
            let end := add(add(requests, 32), mload(requests))
            for { let request := add(requests, 32) } lt(request, end) {} {
                let most := and(shr(72, mload(request)), 0xffff)
                let output := add(sub(out, start), add(most, 3))
                if gt(output, MAX_OUTPUT) { break }
                if lt(gas(), add(mul(output, GAS_PER_OUTPUT_BYTE), add(add(gasPerRead, shr(5, gasPerRead)), 30000))) {
                    break
                }
                let status, size := answer(request, add(out, 3), most, gasPerRead)
                mstore8(out, status)
                mstore8(add(out, 1), shr(8, size))
                mstore8(add(out, 2), size)
                out := add(out, add(size, 3))
                request := add(request, add(and(shr(56, mload(request)), 0xffff), 25))
            }
            mstore8(start, 0)
            return(start, sub(out, start))
        }
    }
}
