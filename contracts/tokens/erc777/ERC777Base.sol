// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {EIP7702Utils} from "@openzeppelin/contracts/account/utils/EIP7702Utils.sol";
import {IERC777} from "@openzeppelin/contracts/interfaces/IERC777.sol";
import {IERC777Recipient} from "@openzeppelin/contracts/interfaces/IERC777Recipient.sol";
import {IERC777Sender} from "@openzeppelin/contracts/interfaces/IERC777Sender.sol";
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC777Operators} from "./ERC777Operators.sol";
import {ERC777Registry} from "./ERC777Registry.sol";

/// @notice ERC-777 on an ERC-20 ledger. It refuses to hold its own tokens, and needs the ERC-1820 registry.
/// @dev WARNING: Every movement, `transfer` and `transferFrom` included, runs the holder's code before the balances
/// change and the recipient's code after. A contract that takes this for a plain ERC-20 can be re-entered.
///
/// WARNING: Inheritors must use `_send`, `_mintWithHook` and `_burnWithHook`. The `_transfer`, `_mint` and `_burn` of
/// `ERC20` call no hook and log no ERC-777 event.
abstract contract ERC777Base is ERC20, ERC777Operators {
    uint256 private immutable GRANULARITY;

    /// @notice The granularity must be at least 1.
    error ERC777InvalidGranularity(uint256 granularity);
    /// @notice `amount` is not a multiple of the granularity.
    error ERC777IndivisibleAmount(uint256 amount, uint256 granularity);
    /// @notice `to` is a contract that has registered no `tokensReceived` hook, so the tokens could be stuck there.
    error ERC777RecipientWithoutHook(address to);

    constructor(uint256 granularity_) {
        if (granularity_ == 0) revert ERC777InvalidGranularity(granularity_);
        GRANULARITY = granularity_;
        ERC777Registry.register(ERC777Registry.ERC777_TOKEN);
        ERC777Registry.register(ERC777Registry.ERC20_TOKEN);
    }

    /// @notice Sends the caller's tokens. A contract must have a hook; an EIP-7702 account is a wallet, and need not.
    function send(address to, uint256 amount, bytes memory data) public virtual {
        _send(msg.sender, to, amount, data, "", true);
    }

    /// @notice `send`, by an operator of `from`.
    function operatorSend(
        address from,
        address to,
        uint256 amount,
        bytes memory data,
        bytes memory operatorData
    ) public virtual {
        _checkOperator(from);
        _send(from, to, amount, data, operatorData, true);
    }

    /// @notice Destroys the caller's tokens.
    function burn(uint256 amount, bytes memory data) public virtual {
        _burnWithHook(msg.sender, amount, data, "");
    }

    /// @notice `burn`, by an operator of `from`.
    function operatorBurn(address from, uint256 amount, bytes memory data, bytes memory operatorData) public virtual {
        _checkOperator(from);
        _burnWithHook(from, amount, data, operatorData);
    }

    /// @notice Calls the same hooks as `send`.
    /// @dev WARNING: As the standard asks, this does pay a contract that has no hook, where tokens can be stuck.
    function transfer(address to, uint256 amount) public virtual override returns (bool) {
        _send(msg.sender, to, amount, "", "", false);
        return true;
    }

    /// @notice `transfer`, out of an allowance. Being an operator gives no allowance, nor the reverse.
    function transferFrom(address from, address to, uint256 amount) public virtual override returns (bool) {
        _spendAllowance(from, msg.sender, amount);
        _send(from, to, amount, "", "", false);
        return true;
    }

    /// @inheritdoc IERC777
    function granularity() public view returns (uint256) {
        return GRANULARITY;
    }

    /// @inheritdoc IERC777
    function name() public view virtual override(ERC20, IERC777) returns (string memory) {
        return super.name();
    }

    /// @inheritdoc IERC777
    function symbol() public view virtual override(ERC20, IERC777) returns (string memory) {
        return super.symbol();
    }

    /// @inheritdoc IERC777
    function totalSupply() public view virtual override(ERC20, IERC777) returns (uint256) {
        return super.totalSupply();
    }

    /// @inheritdoc IERC777
    function balanceOf(address holder) public view virtual override(ERC20, IERC777) returns (uint256) {
        return super.balanceOf(holder);
    }

    /// @notice The standard allows no other value.
    function decimals() public pure override returns (uint8) {
        return 18;
    }

    /// @dev The caller is shown as the operator. Whoever calls this must check its right to the tokens of `from`.
    /// @param hookRequired Whether to refuse a contract that has no hook.
    function _send(
        address from,
        address to,
        uint256 amount,
        bytes memory data,
        bytes memory operatorData,
        bool hookRequired
    ) internal {
        // To `_update`, address zero means a mint or a burn.
        if (from == address(0)) revert ERC20InvalidSender(from);
        if (to == address(0)) revert ERC20InvalidReceiver(to);
        _notifySender(from, to, amount, data, operatorData);
        emit Sent(msg.sender, from, to, amount, data, operatorData);
        _update(from, to, amount);
        _notifyRecipient(from, to, amount, data, operatorData, hookRequired);
    }

    function _mintWithHook(address to, uint256 amount, bool hookRequired) internal {
        emit Minted(msg.sender, to, amount, "", "");
        _mint(to, amount);
        _notifyRecipient(address(0), to, amount, "", "", hookRequired);
    }

    function _burnWithHook(address from, uint256 amount, bytes memory data, bytes memory operatorData) internal {
        _notifySender(from, address(0), amount, data, operatorData);
        emit Burned(msg.sender, from, amount, data, operatorData);
        _burn(from, amount);
    }

    function _update(address from, address to, uint256 amount) internal virtual override {
        if (to == address(this)) revert ERC20InvalidReceiver(to);
        if (amount % GRANULARITY != 0) revert ERC777IndivisibleAmount(amount, GRANULARITY);
        super._update(from, to, amount);
    }

    /// @dev Logs `Approval` for a spent allowance too, as the ERC-777 tokens in use do.
    function _approve(address holder, address spender, uint256 amount, bool) internal virtual override {
        super._approve(holder, spender, amount, true);
    }

    function _notifySender(
        address from,
        address to,
        uint256 amount,
        bytes memory data,
        bytes memory operatorData
    ) private {
        address hook = ERC777Registry.implementer(from, ERC777Registry.SENDER);
        if (hook != address(0)) IERC777Sender(hook).tokensToSend(msg.sender, from, to, amount, data, operatorData);
    }

    function _notifyRecipient(
        address from,
        address to,
        uint256 amount,
        bytes memory data,
        bytes memory operatorData,
        bool hookRequired
    ) private {
        address hook = ERC777Registry.implementer(to, ERC777Registry.RECIPIENT);
        if (hook != address(0)) {
            IERC777Recipient(hook).tokensReceived(msg.sender, from, to, amount, data, operatorData);
        } else if (hookRequired && to.code.length != 0 && EIP7702Utils.fetchDelegate(to) == address(0)) {
            revert ERC777RecipientWithoutHook(to);
        }
    }
}
