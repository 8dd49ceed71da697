// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC1820Registry} from "@openzeppelin/contracts/interfaces/IERC1820Registry.sol";
import {IERC777Recipient} from "@openzeppelin/contracts/interfaces/IERC777Recipient.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {ReleaseLock} from "../rescue/base/ReleaseLock.sol";
import {IApprovalRecipient} from "./interfaces/IApprovalRecipient.sol";
import {IERC223LegacyRecipient} from "./interfaces/IERC223LegacyRecipient.sol";
import {IERC223Recipient} from "./interfaces/IERC223Recipient.sol";
import {IERC677Recipient} from "./interfaces/IERC677Recipient.sol";

/// @notice One `_onTokens` behind the hooks of ERC-223, ERC-677, ERC-777 and `approveAndCall`. Only a token that
/// `acceptsToken` may call a hook, and each payment is reported once, under the `exclusive` lock.
/// @dev WARNING: A pull is measured, but a pushed payment cannot be, since the balance before it is unknown. An
/// accepted token is trusted to tell its hook what arrived, and to revert when the hook does. Never accept one that
/// lets a holder choose the function it calls (ERC-827, or ERC-223's `custom_fallback`): its holders can fake a hook.
abstract contract TokenReceiver is
    ReleaseLock,
    IERC223Recipient,
    IERC223LegacyRecipient,
    IERC677Recipient,
    IERC777Recipient,
    IApprovalRecipient
{
    IERC1820Registry private constant REGISTRY = IERC1820Registry(0x1820a4B7618BdE71Dce8cdc73aAB6C95905faD24);

    /// @dev The token and payer of the pull under way, until the token calls a hook for it.
    bytes32 private transient _awaitedPull;
    /// @dev The token and balance at this transaction's latest pushed payment, and the hook that reported it.
    bytes32 private transient _lastPush;
    bytes4 private transient _lastHook;

    /// @notice `token` is not accepted here.
    error TokenReceiverUnacceptedToken(address token);
    /// @notice `receiveApproval` was called by someone other than the token that it names.
    error TokenReceiverCallerNotToken(address caller, address token);
    /// @notice An ERC-777 hook was about tokens sent to another address.
    error TokenReceiverWrongRecipient(address to);
    /// @notice `token` reported one transfer through the hooks of two standards.
    error TokenReceiverRepeatedHook(address token);
    /// @notice This chain has no ERC-1820 registry.
    error TokenReceiverNoRegistry(address registry);

    constructor() {
        if (address(REGISTRY).code.length != 0) registerERC777Hook();
    }

    /// @inheritdoc IERC223Recipient
    function tokenReceived(address from, uint256 value, bytes calldata data) external returns (bytes4) {
        _onHook(from, value, data);
        return IERC223Recipient.tokenReceived.selector;
    }

    /// @inheritdoc IERC223LegacyRecipient
    function tokenFallback(address from, uint256 value, bytes calldata data) external {
        _onHook(from, value, data);
    }

    /// @inheritdoc IERC677Recipient
    function onTokenTransfer(address from, uint256 value, bytes calldata data) external returns (bool) {
        _onHook(from, value, data);
        return true;
    }

    /// @inheritdoc IERC777Recipient
    function tokensReceived(
        address,
        address from,
        address to,
        uint256 amount,
        bytes calldata data,
        bytes calldata
    ) external {
        if (to != address(this)) revert TokenReceiverWrongRecipient(to);
        _onHook(from, amount, data);
    }

    /// @inheritdoc IApprovalRecipient
    function receiveApproval(address from, uint256 value, address token, bytes calldata data) external {
        if (msg.sender != token) revert TokenReceiverCallerNotToken(msg.sender, token);
        _pullTokens(token, from, value, data);
    }

    /// @notice Tells the ERC-1820 registry of the ERC-777 hook, on a chain that had no registry when this contract
    /// was deployed. Anyone may call it. Until then, ERC-777's `send` reverts and its `transfer` calls no hook.
    function registerERC777Hook() public {
        if (address(REGISTRY).code.length == 0) revert TokenReceiverNoRegistry(address(REGISTRY));
        REGISTRY.setInterfaceImplementer(address(this), keccak256("ERC777TokensRecipient"), address(this));
    }

    /// @notice Whether payments in `token` are taken.
    function acceptsToken(address token) public view virtual returns (bool);

    /// @dev Called once for each payment, when the tokens are here. Revert to refuse it.
    /// @param from Whose tokens they were: a router's address if one passed them on, and zero for an ERC-777 mint.
    /// @param amount What arrived, which may be zero.
    function _onTokens(address token, address from, uint256 amount, bytes memory data) internal virtual;

    /// @dev Takes `amount` by allowance, and reports what arrived to `_onTokens`. It takes the `exclusive` lock, so
    /// its caller must not.
    ///
    /// WARNING: `from` must have asked for this payment. An allowance alone does not show that.
    function _pullTokens(address token, address from, uint256 amount, bytes memory data) internal exclusive {
        _checkAccepted(token);
        uint256 held = IERC20(token).balanceOf(address(this));
        _awaitedPull = keccak256(abi.encode(token, from));
        SafeERC20.safeTransferFrom(IERC20(token), from, address(this), amount);
        _awaitedPull = 0;
        // Anything above `amount` came from elsewhere while the token had control, and is not the payer's.
        _onTokens(token, from, Math.min(IERC20(token).balanceOf(address(this)) - held, amount), data);
    }

    function _onHook(address from, uint256 amount, bytes calldata data) private {
        _checkAccepted(msg.sender);
        // The pull reports its own payment. Only one hook is let through for it; any other meets the lock.
        if (_awaitedPull == keccak256(abi.encode(msg.sender, from))) _awaitedPull = 0;
        else _onPush(from, amount, data);
    }

    function _onPush(address from, uint256 amount, bytes calldata data) private exclusive {
        // A token of two standards may call a hook of each for one transfer. The second finds the same balance.
        bytes32 push = keccak256(abi.encode(msg.sender, IERC20(msg.sender).balanceOf(address(this))));
        if (push == _lastPush && msg.sig != _lastHook) revert TokenReceiverRepeatedHook(msg.sender);
        _lastPush = push;
        _lastHook = msg.sig;
        _onTokens(msg.sender, from, amount, data);
    }

    function _checkAccepted(address token) private view {
        if (!acceptsToken(token)) revert TokenReceiverUnacceptedToken(token);
    }
}
