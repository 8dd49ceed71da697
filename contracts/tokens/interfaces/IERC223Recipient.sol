// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice The hook of the final ERC-223.
interface IERC223Recipient {
    /// @dev WARNING: Anyone can call it. The token is `msg.sender`, which must be checked.
    /// @return This function's selector, 0x8943ec02, to accept the tokens.
    function tokenReceived(address from, uint256 value, bytes calldata data) external returns (bytes4);
}
