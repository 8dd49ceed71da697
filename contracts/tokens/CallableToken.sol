// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {AccountKind} from "./base/AccountKind.sol";
import {FixedSupplyToken} from "./base/FixedSupplyToken.sol";
import {IApprovalRecipient} from "./interfaces/IApprovalRecipient.sol";
import {IERC677} from "./interfaces/IERC677.sol";
import {IERC677Recipient} from "./interfaces/IERC677Recipient.sol";

/// @notice An ERC-20 that pays a contract and tells it so in one transaction, by ERC-677 or `approveAndCall`. It can
/// take a fee out of each transfer.
/// @dev WARNING: `transfer` and `transferFrom` call no hook, so they can still strand tokens in a contract. The owner
/// can raise the fee to `MAX_FEE_BPS` without notice, so a contract that takes this token must measure what arrives.
contract CallableToken is FixedSupplyToken, IERC677 {
    /// @notice The highest fee: 5%.
    uint256 public constant MAX_FEE_BPS = 500;
    uint256 private constant BPS = 10_000;

    uint8 private immutable DECIMALS;

    /// @notice Who is paid the fee, with no hook. It does not change with ownership.
    address public feeReceiver;
    /// @notice The fee, in parts of 10,000.
    uint16 public feeBps;

    event FeeSet(uint256 feeBps);
    event FeeReceiverSet(address indexed feeReceiver);

    /// @notice The fee is above the cap.
    error CallableTokenFeeTooHigh(uint256 feeBps, uint256 maxFeeBps);
    /// @notice `to` has no `onTokenTransfer`, refused without a reason, or did not answer true.
    error CallableTokenNotAccepted(address to);

    constructor(
        string memory name_,
        string memory symbol_,
        uint256 supply,
        uint8 decimals_,
        uint256 feeBps_,
        address admin,
        address[] memory disallowedTokens_,
        bool mutableList
    ) FixedSupplyToken(name_, symbol_, supply, admin, disallowedTokens_, mutableList) {
        DECIMALS = decimals_;
        _setFee(feeBps_);
        _setFeeReceiver(admin);
    }

    /// @inheritdoc IERC677
    /// @dev The hook and the event are given what arrived, after the fee. An EIP-7702 account is not called.
    function transferAndCall(address to, uint256 value, bytes calldata data) external returns (bool) {
        uint256 arrived = value - transferFee(to, value);
        _transfer(msg.sender, to, value);
        emit IERC677.Transfer(msg.sender, to, arrived, data);
        if (AccountKind.isContract(to)) _callHook(to, arrived, data);
        return true;
    }

    /// @notice Sets `spender`'s allowance to `value`, then calls its `receiveApproval`.
    /// @dev WARNING: Whatever the spender does not pull stays approved.
    function approveAndCall(address spender, uint256 value, bytes calldata data) external returns (bool) {
        if (spender.code.length == 0) revert ERC20InvalidSpender(spender);
        _approve(msg.sender, spender, value);
        IApprovalRecipient(spender).receiveApproval(msg.sender, value, address(this), data);
        return true;
    }

    function setFee(uint256 feeBps_) external onlyOwner {
        _setFee(feeBps_);
    }

    function setFeeReceiver(address feeReceiver_) external onlyOwner {
        _setFeeReceiver(feeReceiver_);
    }

    /// @notice The part of `value` that does not reach `to`, rounded down. All of it reaches the fee receiver.
    function transferFee(address to, uint256 value) public view returns (uint256) {
        return feeBps == 0 || to == feeReceiver ? 0 : Math.mulDiv(value, feeBps, BPS);
    }

    function decimals() public view virtual override returns (uint8) {
        return DECIMALS;
    }

    function supportsInterface(bytes4 interfaceId) public view virtual override returns (bool) {
        return interfaceId == type(IERC677).interfaceId || super.supportsInterface(interfaceId);
    }

    function _update(address from, address to, uint256 value) internal virtual override {
        uint256 fee = from == address(0) || to == address(0) ? 0 : transferFee(to, value);
        if (fee != 0) {
            // Checked whole: the fee receiver, paying itself, could otherwise send more than it has.
            uint256 balance = balanceOf(from);
            if (balance < value) revert ERC20InsufficientBalance(from, balance, value);
            super._update(from, feeReceiver, fee);
        }
        super._update(from, to, value - fee);
    }

    function _callHook(address to, uint256 arrived, bytes calldata data) private {
        bytes memory hook = abi.encodeCall(IERC677Recipient.onTokenTransfer, (msg.sender, arrived, data));
        (bool returned, bytes32 answer, ) = LowLevelCall.callReturn64Bytes(to, hook);
        uint256 length = LowLevelCall.returnDataSize();
        if (!returned && length != 0) LowLevelCall.bubbleRevert();
        // Silence is not consent: it is also how a fallback function that accepts anything answers.
        if (length < 32 || uint256(answer) != 1) revert CallableTokenNotAccepted(to);
    }

    function _setFee(uint256 feeBps_) private {
        if (feeBps_ > MAX_FEE_BPS) revert CallableTokenFeeTooHigh(feeBps_, MAX_FEE_BPS);
        feeBps = uint16(feeBps_);
        emit FeeSet(feeBps_);
    }

    function _setFeeReceiver(address feeReceiver_) private {
        if (feeReceiver_ == address(0) || feeReceiver_ == address(this)) revert ERC20InvalidReceiver(feeReceiver_);
        feeReceiver = feeReceiver_;
        emit FeeReceiverSet(feeReceiver_);
    }
}
