// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {OwnedToken} from "./OwnedToken.sol";

/// @notice An ERC-20, minted once, that cannot be sent to its own address, and whose owner can hand back other assets
/// that are. The owner has no power over a holder's balance.
abstract contract FixedSupplyToken is OwnedToken {
    /// @dev The mint runs `_update` before an inheritor's constructor has set anything.
    /// @param supply In base units, minted to `admin`, which is not called and may be a contract.
    constructor(
        string memory name_,
        string memory symbol_,
        uint256 supply,
        address admin,
        address[] memory disallowedTokens_,
        bool mutableList
    ) OwnedToken(name_, symbol_, supply, admin, disallowedTokens_, mutableList) {}

    /// @notice True: the token takes no deposits.
    function reservesAreComplete() public view virtual override returns (bool) {
        return true;
    }

    function _update(address from, address to, uint256 value) internal virtual override {
        if (to == address(this)) revert ERC20InvalidReceiver(to);
        super._update(from, to, value);
    }
}
