// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ISendAuthorizer} from "./ISendAuthorizer.sol";

/// @notice Lets a delegate send one holder's tokens to one address. If a cold key is lost, its funds can still reach
/// the hot wallet, and a thief of the delegate's key can send them nowhere else.
/// @dev WARNING: Whoever has both the delegate's key and the destination's can take everything. The destination is
/// fixed, and must be able to take a `send`: a wallet, or a contract with a `tokensReceived` hook. It cannot be the
/// delegate, which holds no tokens.
contract OneDestinationAuthorizer is ISendAuthorizer {
    address private immutable HOLDER;
    address private immutable DESTINATION;

    error OneDestinationInvalidAddresses(address holder, address destination);
    error OneDestinationWrongRecipient(address to, address destination);
    error OneDestinationDataRefused(bytes data);

    /// @param holder_ The only account that can name this authorizer.
    /// @param destination_ The only account that its delegate can pay.
    constructor(address holder_, address destination_) {
        if (holder_ == address(0) || destination_ == address(0) || holder_ == destination_) {
            revert OneDestinationInvalidAddresses(holder_, destination_);
        }
        HOLDER = holder_;
        DESTINATION = destination_;
    }

    /// @notice Allows any amount to the destination, with no data.
    function authorizeSend(address to, uint256, bytes calldata data) external view {
        if (to != DESTINATION) revert OneDestinationWrongRecipient(to, DESTINATION);
        // A destination's hook could read data as the holder's order to credit someone else.
        if (data.length != 0) revert OneDestinationDataRefused(data);
    }

    /// @inheritdoc ISendAuthorizer
    function agreesToServe(address account, address delegate) external view returns (bool) {
        return account == HOLDER && delegate != DESTINATION;
    }

    function holder() external view returns (address) {
        return HOLDER;
    }

    function destination() external view returns (address) {
        return DESTINATION;
    }
}
