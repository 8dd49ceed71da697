// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {OwnedToken} from "../tokens/base/OwnedToken.sol";

/// @notice A fixed-supply ERC-20 whose owner can hand back what is sent to the token's own address, this token
/// included. The owner has no power over a holder's balance.
contract UnstuckToken is OwnedToken {
    /// @param supply In base units, minted to `admin`.
    constructor(
        string memory name_,
        string memory symbol_,
        uint256 supply,
        address admin,
        address[] memory disallowedTokens_,
        bool mutableList
    ) OwnedToken(name_, symbol_, supply, admin, disallowedTokens_, mutableList) {}

    /// @notice True: the token takes no deposits.
    function reservesAreComplete() public pure override returns (bool) {
        return true;
    }
}
