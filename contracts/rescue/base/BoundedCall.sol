// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice Calls into code that may burn all its gas or reply with megabytes, at a cost known in advance.
library BoundedCall {
    /// @dev Covers the call opcode with a cold, EIP-7702 delegated target (5,200) and the steps that lead to it.
    uint256 private constant CALL_OVERHEAD = 10_000;
    uint256 private constant MAX_REASON_LENGTH = 256;

    /// @dev The gas that a call made next is sure to get. EIP-150 silently holds back one part in 64.
    function forwardableGas() internal view returns (uint256) {
        uint256 left = gasleft();
        return left > CALL_OVERHEAD ? ((left - CALL_OVERHEAD) * 63) / 64 : 0;
    }

    /// @return success Whether the call returned.
    /// @return reason The start of its reply.
    function tryCall(
        address target,
        uint256 gasLimit,
        bytes memory data
    ) internal returns (bool success, bytes memory reason) {
        uint256 length;
        assembly ("memory-safe") {
            success := call(gasLimit, target, 0, add(data, 0x20), mload(data), 0, 0)
            length := returndatasize()
        }
        reason = new bytes(length < MAX_REASON_LENGTH ? length : MAX_REASON_LENGTH);
        assembly ("memory-safe") {
            returndatacopy(add(reason, 0x20), 0, mload(reason))
        }
    }

    /// @return success Whether the static call returned at least one word.
    /// @return word That word, or 0.
    function tryRead(
        address target,
        uint256 gasLimit,
        bytes memory data
    ) internal view returns (bool success, uint256 word) {
        assembly ("memory-safe") {
            success := staticcall(gasLimit, target, add(data, 0x20), mload(data), 0, 0x20)
            success := and(success, gt(returndatasize(), 0x1f))
            word := mul(success, mload(0))
        }
    }
}
