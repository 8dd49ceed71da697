// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice Tells a contract from a wallet.
library AccountKind {
    bytes3 private constant DELEGATION_PREFIX = 0xef0100;
    uint256 private constant DELEGATION_LENGTH = 23;

    /// @dev An EIP-7702 account has code, but is a wallet: its key can always move what it holds. EIP-3541 keeps
    /// deployed code from starting with the same prefix.
    ///
    /// WARNING: A contract that is under construction, or not yet deployed, looks like a wallet.
    function isContract(address account) internal view returns (bool) {
        uint256 length = account.code.length;
        return length == DELEGATION_LENGTH ? bytes3(account.code) != DELEGATION_PREFIX : length != 0;
    }
}
