// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ERC165} from "@openzeppelin/contracts/utils/introspection/ERC165.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IReleasable} from "../IReleasable.sol";
import {BalanceGuard} from "./BalanceGuard.sol";
import {BoundedCall} from "./BoundedCall.sol";
import {NftTransfer} from "./NftTransfer.sol";
import {ReleaseLock} from "./ReleaseLock.sol";

/// @notice Releases of the native coin, ERC-20 and ERC-721, singly and in batches, shared by every variant.
/// @dev The internal `_release…` functions apply the list, the reserves and the guard. Whoever calls one must check
/// the caller and be `exclusive`. Each logs after its transfer, since only the balances show that it took place.
abstract contract ReleasableCore is ERC165, ReleaseLock, BalanceGuard {
    uint8 private constant KIND_NATIVE = 0;
    uint8 private constant KIND_ERC20 = 1;
    uint8 private constant KIND_ERC721 = 2;

    /// @inheritdoc IReleasable
    function releaseETH(address to, uint256 amount) external exclusive onlyReleaser {
        _releaseETH(to, amount);
    }

    /// @inheritdoc IReleasable
    function releaseAllETH(address to) external exclusive onlyReleaser {
        _releaseETH(to, releasable(NATIVE_COIN));
    }

    /// @inheritdoc IReleasable
    function releaseERC20(address token, address to, uint256 amount) external exclusive onlyReleaser {
        _releaseERC20(token, to, amount);
    }

    /// @inheritdoc IReleasable
    function releaseAllERC20(address token, address to) external exclusive onlyReleaser {
        _releaseERC20(token, to, releasable(token));
    }

    /// @inheritdoc IReleasable
    function releaseERC721(address token, address to, uint256 id) external exclusive onlyReleaser {
        _releaseERC721(token, to, id);
    }

    /// @inheritdoc IReleasable
    function releaseBatch(ReleaseItem[] calldata items, uint256 gasPerItem) external exclusive onlyReleaser {
        for (uint256 i = 0; i < items.length; ++i) {
            bytes memory data = abi.encodeCall(this.releaseBatchItem, (items[i]));
            uint256 available = BoundedCall.forwardableGas();
            if (available < gasPerItem) revert ReleasableInsufficientGas(available, gasPerItem);
            (bool success, bytes memory reason) = BoundedCall.tryCall(address(this), gasPerItem, data);
            if (!success) emit ReleaseSkipped(i, reason);
        }
    }

    /// @notice For `releaseBatch` only. It is external because only a call frame can be undone and held to a gas limit.
    function releaseBatchItem(ReleaseItem calldata item) external {
        if (msg.sender != address(this) || !_releaseLockHeld()) revert ReleasableUnauthorized(msg.sender);
        _releaseItem(item);
    }

    /// @inheritdoc IReleasable
    function releasable(address token) public view returns (uint256) {
        if (disallowed(token)) return 0;
        return Math.saturatingSub(token == NATIVE_COIN ? address(this).balance : _heldERC20(token), reserved(token));
    }

    /// @inheritdoc ERC165
    function supportsInterface(bytes4 interfaceId) public view virtual override returns (bool) {
        return interfaceId == type(IReleasable).interfaceId || super.supportsInterface(interfaceId);
    }

    function _releaseItem(ReleaseItem calldata item) internal virtual {
        if (item.kind == KIND_NATIVE) {
            if (item.token != NATIVE_COIN) revert ReleasableInvalidToken(item.token);
            _releaseETH(item.to, item.amount);
        } else if (item.kind == KIND_ERC20) {
            _releaseERC20(item.token, item.to, item.amount);
        } else if (item.kind == KIND_ERC721) {
            _releaseERC721(item.token, item.to, item.id);
        } else {
            revert ReleasableUnsupportedKind(item.kind);
        }
    }

    function _releaseETH(address to, uint256 amount) internal {
        _checkRelease(NATIVE_COIN, to);
        _checkAmount(NATIVE_COIN, releasable(NATIVE_COIN), amount);

        Watch[] memory watches = _watchBalances(_balanceQuery(), false);
        Address.sendValue(payable(to), amount);
        _checkWatches(watches);
        emit ReleasedETH(to, amount);
    }

    function _releaseERC20(address token, address to, uint256 amount) internal {
        _checkRelease(token, to);
        uint256 held = _heldERC20(token);
        uint256 owed = reserved(token);
        _checkAmount(token, Math.saturatingSub(held, owed), amount);
        // An NFT's `transfer(to, id)` has the selector of an ERC-20's, so `amount` may name one that is owed.
        if (owed != 0 && NftTransfer.isHeld(token, amount)) revert ReleasableCollectionReserved(token, owed);

        Watch[] memory watches = _watchBalances(_balanceQuery(), false);
        _watchCollections(watches, token, amount);
        // USDT returns nothing and Tether Gold returns false on success, so success is read from the balance.
        if (!LowLevelCall.callNoReturn(token, abi.encodeCall(IERC20.transfer, (to, amount)))) {
            LowLevelCall.bubbleRevert();
        }
        uint256 left = _heldERC20(token);
        if (left >= held) revert ReleasableTransferFailed(token);
        // A token may take a fee on top. This check holds even if `_reservedTokens` leaves the token out.
        owed = Math.max(owed, reserved(token));
        if (left < owed) revert ReleasableProtectedBalanceFell(token, left, owed);
        _checkWatches(watches);
        emit ReleasedERC20(token, to, amount);
    }

    function _releaseERC721(address token, address to, uint256 id) internal {
        _checkCollectionRelease(token, to);

        Watch[] memory watches = _watchBalances(_balanceQuery(), true);
        NftTransfer.send(token, to, id);
        _checkWatches(watches);
        emit ReleasedERC721(token, to, id);
    }

    function _checkCollectionRelease(address token, address to) internal view {
        _checkRelease(token, to);
        _checkHasCode(token);
        uint256 owed = reserved(token);
        if (owed != 0) revert ReleasableCollectionReserved(token, owed);
    }

    function _checkHasCode(address token) internal view {
        if (token.code.length == 0) revert ReleasableInvalidToken(token);
    }

    /// @dev ERC-20 and ERC-721 share this call.
    function _balanceQuery() internal view returns (bytes memory) {
        return abi.encodeCall(IERC20.balanceOf, (address(this)));
    }

    function _checkAmount(address token, uint256 available, uint256 amount) internal pure {
        if (amount == 0) revert ReleasableNothingToRelease(token);
        if (amount > available) revert ReleasableInsufficientSurplus(token, available, amount);
    }

    function _checkRelease(address token, address to) private view {
        if (disallowed(token)) revert ReleasableTokenDisallowed(token);
        if (to == address(0) || to == address(this) || to == token) revert ReleasableInvalidRecipient(to);
    }

    function _heldERC20(address token) private view returns (uint256) {
        _checkHasCode(token);
        return IERC20(token).balanceOf(address(this));
    }
}
