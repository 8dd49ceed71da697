// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice The hook of the drafts of ERC-223. It accepts by not reverting.
interface IERC223LegacyRecipient {
    /// @dev WARNING: Anyone can call it. The token is `msg.sender`, which must be checked.
    function tokenFallback(address from, uint256 value, bytes calldata data) external;
}
