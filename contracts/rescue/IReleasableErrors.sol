// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice Why a release, or a change to the disallow list, is refused.
interface IReleasableErrors {
    /// @notice `account` may not call this function.
    error ReleasableUnauthorized(address account);
    /// @notice A release, or another function that holds the same lock, is under way.
    error ReleasableReentrantCall();
    /// @notice `token` is on the disallow list.
    error ReleasableTokenDisallowed(address token);
    /// @notice Removals from the list are locked.
    error ReleasableAllowLocked(address token);
    /// @notice Additions to the list are locked.
    error ReleasableDisallowLocked(address token);
    /// @notice The recipient is address zero, the token or this contract.
    error ReleasableInvalidRecipient(address to);
    /// @notice `token` has no code, or a batch item for the native coin names a token.
    error ReleasableInvalidToken(address token);
    /// @notice The amount is zero, or "all" came to zero.
    error ReleasableNothingToRelease(address token);
    /// @notice More was asked for than the contract holds beyond what it owes.
    error ReleasableInsufficientSurplus(address token, uint256 available, uint256 needed);
    /// @notice The contract does not own this NFT.
    error ReleasableNotHeld(address token, uint256 id);
    /// @notice Some of this collection is owed, and an amount cannot say which ids.
    error ReleasableCollectionReserved(address token, uint256 owed);
    /// @notice The token did not revert, yet nothing left the contract.
    error ReleasableTransferFailed(address token);
    /// @notice The release would leave `balance` of a disallowed or reserved `token`, where `floor` must stay.
    /// A balance that stops being readable during the release counts as 0.
    error ReleasableProtectedBalanceFell(address token, uint256 balance, uint256 floor);
    /// @notice A batch item, or a read of a protected token, could not be given its full gas.
    error ReleasableInsufficientGas(uint256 available, uint256 needed);
    /// @notice This contract cannot release a batch item of this kind.
    error ReleasableUnsupportedKind(uint8 kind);
}
