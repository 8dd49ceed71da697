// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC1155} from "@openzeppelin/contracts/token/ERC1155/IERC1155.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {IERC721} from "@openzeppelin/contracts/token/ERC721/IERC721.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ReleasableUpgradeable} from "../rescue/ReleasableUpgradeable.sol";
import {BulkSenderFees} from "./BulkSenderFees.sol";

/// @notice Sends the native coin, ERC-20, ERC-721 or ERC-1155 to many recipients in one call: all of them, or none.
/// @dev Tokens go straight from the caller to each recipient, so it holds nothing between calls.
///
/// WARNING: Its owner can upgrade it, and new code could spend any approval that is left standing. Approve only what
/// one send needs.
contract BulkSender is BulkSenderFees, ReleasableUpgradeable {
    /// @param token Zero for the native coin.
    event BulkSent(address indexed sender, address indexed token, uint256 recipients);

    error BulkSenderInvalidLengths(uint256 recipients, uint256 values);
    error BulkSenderInvalidRecipient(address recipient);

    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor() {
        _disableInitializers();
    }

    function initialize(
        address feeReceiver_,
        address admin,
        address[] calldata disallowedTokens_,
        bool mutableList
    ) external initializer {
        __Ownable_init(admin);
        __BulkSenderFees_init(feeReceiver_);
        __Releasable_init(disallowedTokens_, mutableList);
    }

    /// @notice `msg.value` must cover the amounts and the fee; any excess is returned.
    function sendEther(address[] calldata recipients, uint256[] calldata amounts) external payable exclusive {
        uint256 total = 0;
        for (uint256 i = 0; i < amounts.length; ++i) {
            total += amounts[i];
        }
        _begin(NATIVE_COIN, recipients, amounts.length, total);
        for (uint256 i = 0; i < recipients.length; ++i) {
            Address.sendValue(payable(recipients[i]), amounts[i]);
        }
    }

    function sendERC20(
        IERC20 token,
        address[] calldata recipients,
        uint256[] calldata amounts
    ) external payable exclusive {
        _begin(address(token), recipients, amounts.length, 0);
        for (uint256 i = 0; i < recipients.length; ++i) {
            SafeERC20.safeTransferFrom(token, msg.sender, recipients[i], amounts[i]);
        }
    }

    function sendERC721(
        IERC721 token,
        address[] calldata recipients,
        uint256[] calldata ids
    ) external payable exclusive {
        _begin(address(token), recipients, ids.length, 0);
        for (uint256 i = 0; i < recipients.length; ++i) {
            token.safeTransferFrom(msg.sender, recipients[i], ids[i]);
        }
    }

    function sendERC1155(
        IERC1155 token,
        address[] calldata recipients,
        uint256[] calldata ids,
        uint256[] calldata amounts
    ) external payable exclusive {
        if (amounts.length != ids.length) revert BulkSenderInvalidLengths(recipients.length, amounts.length);
        _begin(address(token), recipients, ids.length, 0);
        for (uint256 i = 0; i < recipients.length; ++i) {
            token.safeTransferFrom(msg.sender, recipients[i], ids[i], amounts[i], "");
        }
    }

    /// @notice Sends the owner all the ether that is here, unless the native coin is on the disallow list.
    function withdrawEther() external exclusive onlyOwner {
        _releaseETH(msg.sender, releasable(NATIVE_COIN));
    }

    /// @notice The owner may release; once ownership is renounced, no one may.
    function canRelease(address account) public view override returns (bool) {
        return account != address(0) && account == owner();
    }

    /// @notice True: every call passes on or returns all that it is sent, so nothing is ever reserved.
    function reservesAreComplete() public pure override returns (bool) {
        return true;
    }

    function _begin(address token, address[] calldata recipients, uint256 values, uint256 coin) private {
        if (recipients.length != values || values == 0) revert BulkSenderInvalidLengths(recipients.length, values);
        for (uint256 i = 0; i < values; ++i) {
            address to = recipients[i];
            if (to == address(0) || to == address(this) || to == token) revert BulkSenderInvalidRecipient(to);
        }
        emit BulkSent(msg.sender, token, values);
        _collect(isVIP(msg.sender) ? 0 : txFee(), coin);
    }
}
