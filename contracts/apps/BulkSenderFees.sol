// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable2StepUpgradeable} from "@openzeppelin/contracts-upgradeable/access/Ownable2StepUpgradeable.sol";
import {UUPSUpgradeable} from "@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";

/// @notice BulkSender's fees, VIPs and owner: the state that every version of it keeps.
abstract contract BulkSenderFees is Ownable2StepUpgradeable, UUPSUpgradeable {
    /// @custom:storage-location erc7201:stuck-funds.storage.BulkSenderFees
    struct FeeStorage {
        address feeReceiver;
        uint256 txFee;
        uint256 vipFee;
        mapping(address account => bool) vips;
    }

    // keccak256(abi.encode(uint256(keccak256("stuck-funds.storage.BulkSenderFees")) - 1)) & ~bytes32(uint256(0xff))
    bytes32 private constant FEE_STORAGE = 0xbb01048b0cc0b92cdf134b9334dfb0435237a7254f71d94db0455615ba4c2b00;

    event VIPRegistered(address indexed account);
    event TxFeeChanged(uint256 fee);
    event VIPFeeChanged(uint256 fee);
    event FeeReceiverChanged(address indexed receiver);

    error BulkSenderInsufficientValue(uint256 sent, uint256 needed);
    error BulkSenderAlreadyVIP(address account);
    error BulkSenderInvalidFeeReceiver(address receiver);

    /// @notice Pays the VIP fee once, for sends without a fee from then on. Any excess is returned.
    function registerVIP() external payable {
        FeeStorage storage fees = _fees();
        if (fees.vips[msg.sender]) revert BulkSenderAlreadyVIP(msg.sender);
        fees.vips[msg.sender] = true;
        emit VIPRegistered(msg.sender);
        _collect(fees.vipFee, 0);
    }

    function setTxFee(uint256 fee) external onlyOwner {
        _fees().txFee = fee;
        emit TxFeeChanged(fee);
    }

    function setVIPFee(uint256 fee) external onlyOwner {
        _fees().vipFee = fee;
        emit VIPFeeChanged(fee);
    }

    /// @dev WARNING: A receiver that refuses ether stops every send that carries a fee, until it is changed.
    function setFeeReceiver(address receiver) external onlyOwner {
        _setFeeReceiver(receiver);
    }

    function vipFee() external view returns (uint256) {
        return _fees().vipFee;
    }

    function txFee() public view returns (uint256) {
        return _fees().txFee;
    }

    function feeReceiver() public view returns (address) {
        return _fees().feeReceiver;
    }

    function isVIP(address account) public view returns (bool) {
        return _fees().vips[account];
    }

    // solhint-disable-next-line func-name-mixedcase
    function __BulkSenderFees_init(address receiver) internal onlyInitializing {
        _setFeeReceiver(receiver);
        _fees().txFee = 0.007 ether;
        _fees().vipFee = 0.1 ether;
    }

    /// @dev Forwards exactly `fee`, keeps `kept` for the caller to send on, and returns the rest of `msg.value`.
    function _collect(uint256 fee, uint256 kept) internal {
        uint256 needed = fee + kept;
        if (msg.value < needed) revert BulkSenderInsufficientValue(msg.value, needed);
        if (fee != 0) Address.sendValue(payable(feeReceiver()), fee);
        if (msg.value > needed) Address.sendValue(payable(msg.sender), msg.value - needed);
    }

    function _authorizeUpgrade(address) internal override onlyOwner {}

    function _setFeeReceiver(address receiver) private {
        if (receiver == address(0) || receiver == address(this)) revert BulkSenderInvalidFeeReceiver(receiver);
        _fees().feeReceiver = receiver;
        emit FeeReceiverChanged(receiver);
    }

    function _fees() private pure returns (FeeStorage storage fees) {
        assembly ("memory-safe") {
            fees.slot := FEE_STORAGE
        }
    }
}
