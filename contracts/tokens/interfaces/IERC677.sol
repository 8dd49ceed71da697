// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice What ERC-677 adds to ERC-20.
interface IERC677 {
    /// @notice Logged beside ERC-20's `Transfer`, for the same movement.
    event Transfer(address indexed from, address indexed to, uint256 value, bytes data);

    /// @notice Transfers, then passes `data` to the recipient's hook if it is a contract.
    function transferAndCall(address to, uint256 value, bytes calldata data) external returns (bool);
}
