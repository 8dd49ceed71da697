// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {AccountKind} from "./base/AccountKind.sol";
import {FixedSupplyToken} from "./base/FixedSupplyToken.sol";

/// @notice An ERC-20 that cannot be sent to a contract unless the owner has listed it. The list limits who receives,
/// never who sends, so a contract that is taken off it can still pay out to wallets.
/// @dev WARNING: A Safe or other contract wallet must be listed too, even if it is the owner. Taking a contract off
/// the list stops every payment to it, including one that another contract owes it. Renouncing ownership fixes the
/// list for ever. An address with no code yet counts as a wallet.
contract GuardedToken is FixedSupplyToken {
    // OpenZeppelin's `EnumerableSet` does not compile without warnings.
    address[] private _recipients;
    /// @dev An index into `_recipients` plus one, so that zero means unlisted.
    mapping(address recipient => uint256) private _positions;

    event RecipientAdded(address indexed recipient);
    event RecipientRemoved(address indexed recipient);

    /// @notice `to` is a contract that the owner has not listed.
    error GuardedTokenUnlistedRecipient(address to);

    constructor(
        string memory name_,
        string memory symbol_,
        uint256 supply,
        address admin,
        address[] memory disallowedTokens_,
        bool mutableList
    ) FixedSupplyToken(name_, symbol_, supply, admin, disallowedTokens_, mutableList) {}

    /// @notice Lets `recipient`, which need not be deployed yet, receive the token. Does nothing if it is listed.
    function addRecipient(address recipient) external onlyOwner {
        if (recipient == address(0) || recipient == address(this)) revert ERC20InvalidReceiver(recipient);
        if (isRecipient(recipient)) return;
        _recipients.push(recipient);
        _positions[recipient] = _recipients.length;
        emit RecipientAdded(recipient);
    }

    /// @notice Takes `recipient` off the list. Does nothing if it is not listed.
    function removeRecipient(address recipient) external onlyOwner {
        uint256 position = _positions[recipient];
        if (position == 0) return;
        address last = _recipients[_recipients.length - 1];
        _recipients[position - 1] = last;
        _positions[last] = position;
        _recipients.pop();
        delete _positions[recipient];
        emit RecipientRemoved(recipient);
    }

    /// @notice The whole list, in no fixed order. Its cost has no bound, so it is meant for `eth_call`.
    function recipients() external view returns (address[] memory) {
        return _recipients;
    }

    /// @notice Whether `account` is listed. A wallet receives without being listed.
    function isRecipient(address account) public view returns (bool) {
        return _positions[account] != 0;
    }

    function _update(address from, address to, uint256 value) internal virtual override {
        super._update(from, to, value);
        // The mint is exempt, so that the admin can be a contract.
        if (from != address(0) && AccountKind.isContract(to) && !isRecipient(to)) {
            revert GuardedTokenUnlistedRecipient(to);
        }
    }
}
