// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice The hook of `approveAndCall`. No tokens have moved when it is called.
interface IApprovalRecipient {
    /// @dev WARNING: Anyone can call it. Unless `msg.sender` is `token`, a stranger is spending `from`'s allowance.
    function receiveApproval(address from, uint256 value, address token, bytes calldata data) external;
}
