// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IReleasable} from "../IReleasable.sol";
import {IReleasableErrors} from "../IReleasableErrors.sol";

/// @notice The tokens that no one can release, and the two one-way locks on that list.
/// @dev A call that changes nothing logs nothing, so each event marks the block in which its change took effect.
abstract contract DisallowList is IReleasable, IReleasableErrors {
    /// @custom:storage-location erc7201:stuck-funds.storage.DisallowList
    struct DisallowListStorage {
        address[] tokens;
        // One more than the token's index in `tokens`; 0 if it is not there.
        mapping(address token => uint256) positions;
        bool allowLocked;
        bool disallowLocked;
    }

    // keccak256(abi.encode(uint256(keccak256("stuck-funds.storage.DisallowList")) - 1)) & ~bytes32(uint256(0xff))
    bytes32 private constant DISALLOW_LIST_STORAGE = 0xca36b07a5bc0ba9631f7b68ef98ed03384df1aafcf926090a079a3313174c800;

    modifier onlyReleaser() {
        _checkReleaser();
        _;
    }

    /// @inheritdoc IReleasable
    function disallowToken(address token) external onlyReleaser {
        _disallowToken(token);
    }

    /// @inheritdoc IReleasable
    function allowToken(address token) external onlyReleaser {
        DisallowListStorage storage list = _disallowList();
        if (list.allowLocked) revert ReleasableAllowLocked(token);
        uint256 position = list.positions[token];
        if (position == 0) return;

        address last = list.tokens[list.tokens.length - 1];
        list.tokens[position - 1] = last;
        list.positions[last] = position;
        list.tokens.pop();
        delete list.positions[token];
        emit AllowToken(token);
    }

    /// @inheritdoc IReleasable
    function lockAllowToken() external onlyReleaser {
        _lockAllowToken();
    }

    /// @inheritdoc IReleasable
    function lockDisallowToken() external onlyReleaser {
        _lockDisallowToken();
    }

    /// @inheritdoc IReleasable
    function allowUnlocked() external view returns (bool) {
        return !_disallowList().allowLocked;
    }

    /// @inheritdoc IReleasable
    function disallowUnlocked() external view returns (bool) {
        return !_disallowList().disallowLocked;
    }

    /// @inheritdoc IReleasable
    function disallowed(address token) public view returns (bool) {
        return _disallowList().positions[token] != 0;
    }

    /// @inheritdoc IReleasable
    function disallowedTokens() public view returns (address[] memory) {
        return _disallowList().tokens;
    }

    /// @inheritdoc IReleasable
    function canRelease(address account) public view virtual returns (bool);

    /// @dev Only adds and locks, and obeys the lock on additions, so a reinitializer cannot undo a promise.
    function _setUpDisallowList(address[] memory tokens, bool mutableList) internal {
        for (uint256 i = 0; i < tokens.length; ++i) {
            _disallowToken(tokens[i]);
        }
        if (!mutableList) {
            _lockAllowToken();
            _lockDisallowToken();
        }
    }

    function _disallowToken(address token) private {
        DisallowListStorage storage list = _disallowList();
        if (list.disallowLocked) revert ReleasableDisallowLocked(token);
        if (list.positions[token] != 0) return;

        list.tokens.push(token);
        list.positions[token] = list.tokens.length;
        emit DisallowToken(token);
    }

    function _lockAllowToken() private {
        DisallowListStorage storage list = _disallowList();
        if (list.allowLocked) return;
        list.allowLocked = true;
        emit AllowTokenLocked();
    }

    function _lockDisallowToken() private {
        DisallowListStorage storage list = _disallowList();
        if (list.disallowLocked) return;
        list.disallowLocked = true;
        emit DisallowTokenLocked();
    }

    function _checkReleaser() private view {
        if (!canRelease(msg.sender)) revert ReleasableUnauthorized(msg.sender);
    }

    function _disallowList() private pure returns (DisallowListStorage storage list) {
        assembly ("memory-safe") {
            list.slot := DISALLOW_LIST_STORAGE
        }
    }
}
