// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IReleasable} from "../IReleasable.sol";
import {BoundedCall} from "./BoundedCall.sol";
import {DisallowList} from "./DisallowList.sol";
import {NftTransfer} from "./NftTransfer.sol";

/// @notice What the contract owes, and a check that no release lowers a disallowed or reserved balance.
/// @dev Comparing addresses is not enough: a token can have a second address (TrueUSD had), and the native coin an
/// ERC-20 alias (Celo has). So every protected balance is read before and after each release.
abstract contract BalanceGuard is DisallowList {
    /// @dev `floor` is the balance that must stay; `held` and `owed` are the balance and the reserve when it was set.
    struct Watch {
        address token;
        bytes query;
        bool readable;
        uint256 floor;
        uint256 held;
        uint256 owed;
    }

    address internal constant NATIVE_COIN = address(0);

    /// @dev The most that one protected token's `balanceOf` may cost. A token that needs more goes unwatched.
    uint256 private constant BALANCE_READ_GAS = 400_000;

    /// @inheritdoc IReleasable
    /// @dev Override it together with `_reservedTokens`. It must not revert for any address. For an NFT collection,
    /// any amount above zero holds back the whole collection.
    function reserved(address) public view virtual returns (uint256) {
        return 0;
    }

    /// @inheritdoc IReleasable
    function reservesAreComplete() public view virtual returns (bool) {
        return false;
    }

    /// @dev Every token for which `reserved` can be above zero; the native coin need not be listed.
    ///
    /// WARNING: A reserved token that is left out can be taken through its second address. Every release reads every
    /// entry, so strangers must not be able to lengthen the list.
    function _reservedTokens() internal view virtual returns (address[] memory) {
        return new address[](0);
    }

    /// @dev Notes the protected balances, for `_checkWatches` to compare after the transfer.
    /// @param query The call that asks a token for this contract's balance.
    /// @param holdSurplus Whether a reserved token's surplus must stay too, as it must when ids are not alike.
    function _watchBalances(bytes memory query, bool holdSurplus) internal view returns (Watch[] memory watches) {
        address[] memory listed = disallowedTokens();
        address[] memory owed = _reservedTokens();
        watches = new Watch[](1 + listed.length + owed.length);
        watches[0] = _watch(NATIVE_COIN, query, holdSurplus);
        for (uint256 i = 0; i < listed.length; ++i) {
            if (listed[i] != NATIVE_COIN) watches[1 + i] = _watch(listed[i], query, holdSurplus);
        }
        for (uint256 i = 0; i < owed.length; ++i) {
            if (!disallowed(owed[i])) watches[1 + listed.length + i] = _watch(owed[i], query, holdSurplus);
        }
    }

    /// @dev Holds back the surplus too of each reserved collection in which this contract owns `id`, since
    /// `token` may be its second address. The caller checks `token` itself.
    function _watchCollections(Watch[] memory watches, address token, uint256 id) internal view {
        for (uint256 i = 0; i < watches.length; ++i) {
            Watch memory watch = watches[i];
            if (watch.token == NATIVE_COIN || watch.owed == 0 || watch.floor == watch.held) continue;
            if (watch.token != token && NftTransfer.isHeld(watch.token, id)) watch.floor = watch.held;
        }
    }

    function _checkWatches(Watch[] memory watches) internal view {
        for (uint256 i = 0; i < watches.length; ++i) {
            Watch memory watch = watches[i];
            // A token that was already broken is passed over, or one on a locked list would end all releases.
            if (!watch.readable) continue;
            // A deposit made from the recipient's hook raises the floor, so it cannot mask what was taken.
            uint256 floor = Math.saturatingAdd(watch.floor, Math.saturatingSub(reserved(watch.token), watch.owed));
            if (floor == 0) continue;
            (, uint256 balance) = _readBalance(watch.token, watch.query);
            if (balance < floor) revert ReleasableProtectedBalanceFell(watch.token, balance, floor);
        }
    }

    function _watch(address token, bytes memory query, bool holdSurplus) private view returns (Watch memory) {
        (bool readable, uint256 balance) = _readBalance(token, query);
        uint256 owed = reserved(token);
        bool holdAll = disallowed(token) || (holdSurplus && owed != 0);
        return Watch(token, query, readable, holdAll ? balance : Math.min(balance, owed), balance, owed);
    }

    function _readBalance(address token, bytes memory query) private view returns (bool readable, uint256 balance) {
        if (token == NATIVE_COIN) return (true, address(this).balance);
        uint256 available = BoundedCall.forwardableGas();
        (readable, balance) = BoundedCall.tryRead(token, BALANCE_READ_GAS, query);
        // A failure counts only if the token had its full gas, or a low gas limit would switch the guard off.
        if (!readable && available < BALANCE_READ_GAS && token.code.length != 0) {
            revert ReleasableInsufficientGas(available, BALANCE_READ_GAS);
        }
    }
}
