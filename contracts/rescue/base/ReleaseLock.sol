// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {StorageSlot} from "@openzeppelin/contracts/utils/StorageSlot.sol";
import {IReleasableErrors} from "../IReleasableErrors.sol";

/// @notice Keeps a hook from re-entering a release.
/// @dev OpenZeppelin's `ReentrancyGuard` has a constructor, which upgrade validation refuses. This uses the same slot
/// and values, so an inheritor can still add that guard, and `nonReentrant` and `exclusive` then shut each other out.
abstract contract ReleaseLock is IReleasableErrors {
    // keccak256(abi.encode(uint256(keccak256("openzeppelin.storage.ReentrancyGuard")) - 1)) & ~bytes32(uint256(0xff))
    bytes32 private constant LOCK_SLOT = 0x9b779b17422d0df92223018b32b4d1fa46e071723d6817e2486d003becc55f00;
    uint256 private constant FREE = 1;
    uint256 private constant HELD = 2;

    modifier exclusive() {
        _takeReleaseLock();
        _;
        _freeReleaseLock();
    }

    function _releaseLockHeld() internal view returns (bool) {
        return StorageSlot.getUint256Slot(LOCK_SLOT).value == HELD;
    }

    function _takeReleaseLock() private {
        if (_releaseLockHeld()) revert ReleasableReentrantCall();
        StorageSlot.getUint256Slot(LOCK_SLOT).value = HELD;
    }

    function _freeReleaseLock() private {
        StorageSlot.getUint256Slot(LOCK_SLOT).value = FREE;
    }
}
