// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice Decides which sends a delegate may make out of a holder's balance. See `ERC777Delegates`.
interface ISendAuthorizer {
    /// @notice Reverts to refuse the send. The token calls it before any hook runs or any balance changes.
    /// @dev WARNING: Anyone can call this. An authorizer that keeps state, such as a daily limit, must check that the
    /// caller is its token.
    function authorizeSend(address to, uint256 value, bytes calldata data) external;

    /// @notice Whether `holder` may name this authorizer for `delegate`.
    /// @dev WARNING: An authorizer serves one delegate at a time, so one that agrees to any holder can be taken first
    /// by a stranger.
    function agreesToServe(address holder, address delegate) external view returns (bool);
}
