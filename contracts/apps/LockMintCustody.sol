// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC777} from "@openzeppelin/contracts/interfaces/IERC777.sol";
import {IERC777Recipient} from "@openzeppelin/contracts/interfaces/IERC777Recipient.sol";
import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {ReleasableLite} from "../rescue/ReleasableLite.sol";
import {ERC777Registry} from "../tokens/erc777/ERC777Registry.sol";

/// @notice Holds the ERC-777 token that `LockMint` locks, reserves all that it took in, and refuses every other way in.
/// @dev The token must also be an ERC-20, call its hooks truthfully, and change a balance only by the amount moved.
/// WARNING: Whoever can pause, upgrade or seize that token can do the same to what is locked here.
abstract contract LockMintCustody is IERC777Recipient, ReleasableLite {
    address private immutable TOKEN;

    uint256 private _locked;

    /// @notice `token` has not registered itself in ERC-1820 as both an ERC-777 and an ERC-20.
    error LockMintInvalidToken(address token);
    /// @notice Tokens come in through `lock` only.
    error LockMintUnexpectedTokens(address token, address from, uint256 amount);
    /// @notice The token delivered another amount than was asked for, as one with a fee does.
    error LockMintInexactTransfer(uint256 received, uint256 expected);

    constructor(address token_) {
        ERC777Registry.register(ERC777Registry.RECIPIENT);
        if (
            token_.code.length == 0 ||
            ERC777Registry.implementer(token_, ERC777Registry.ERC777_TOKEN) != token_ ||
            ERC777Registry.implementer(token_, ERC777Registry.ERC20_TOKEN) != token_
        ) revert LockMintInvalidToken(token_);
        TOKEN = token_;

        // Each of them could otherwise take all that is locked, even from holders who had revoked it.
        address[] memory operators = IERC777(token_).defaultOperators();
        for (uint256 i = 0; i < operators.length; ++i) {
            if (operators[i] != address(this)) IERC777(token_).revokeOperator(operators[i]);
        }
    }

    /// @notice Refuses all but the transfer that `lock` makes, and so any other ERC-777 token too. It credits nothing.
    function tokensReceived(
        address operator,
        address from,
        address,
        uint256 amount,
        bytes calldata,
        bytes calldata
    ) external view {
        if (msg.sender != TOKEN || operator != address(this)) revert LockMintUnexpectedTokens(msg.sender, from, amount);
    }

    /// @notice The token that is locked.
    function token() public view returns (address) {
        return TOKEN;
    }

    /// @notice The sum of all locks.
    function globalLockedAmount() public view returns (uint256) {
        return _locked;
    }

    /// @notice Exactly what is locked, for the locked token; nothing for any other.
    function reserved(address asset) public view override returns (uint256) {
        return asset == TOKEN ? _locked : 0;
    }

    /// @notice True: locks are all that is owed.
    function reservesAreComplete() public pure override returns (bool) {
        return true;
    }

    /// @dev The caller must be `exclusive`. The total rises last, so the holder's hook never sees it above the balance.
    function _takeIn(address holder, uint256 amount) internal {
        uint256 held = IERC20(TOKEN).balanceOf(address(this));
        IERC777(TOKEN).operatorSend(holder, address(this), amount, "", "");
        uint256 received = IERC20(TOKEN).balanceOf(address(this)) - held;
        if (received != amount) revert LockMintInexactTransfer(received, amount);
        _locked += amount;
    }

    /// @dev The caller must be `exclusive`.
    function _payOut(address holder, uint256 amount) internal {
        _locked -= amount;
        // `send` would refuse a holder that is a contract with no hook, such as a Safe, and trap its lock.
        SafeERC20.safeTransfer(IERC20(TOKEN), holder, amount);
    }

    function _reservedTokens() internal view override returns (address[] memory tokens) {
        tokens = new address[](1);
        tokens[0] = TOKEN;
    }
}
