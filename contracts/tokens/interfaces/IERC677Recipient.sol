// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice The hook of ERC-677.
interface IERC677Recipient {
    /// @dev WARNING: Anyone can call it. The token is `msg.sender`, which must be checked. Refuse by reverting, since
    /// some tokens, LINK among them, ignore the answer.
    /// @return True, to accept the tokens.
    function onTokenTransfer(address from, uint256 value, bytes calldata data) external returns (bool);
}
