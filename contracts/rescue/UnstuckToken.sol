// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ReleasableLite} from "./ReleasableLite.sol";

/// @notice A fixed-supply ERC-20 whose owner can hand back what is sent to the token's own address, this token
/// included. The owner has no power over a holder's balance.
contract UnstuckToken is ERC20, Ownable2Step, ReleasableLite {
    /// @param supply In base units, minted to `admin`.
    constructor(
        string memory name_,
        string memory symbol_,
        uint256 supply,
        address admin,
        address[] memory disallowedTokens_,
        bool mutableList
    ) ERC20(name_, symbol_) Ownable(admin) ReleasableLite(disallowedTokens_, mutableList) {
        _mint(admin, supply);
    }

    /// @notice The owner may release; once ownership is renounced, no one may.
    function canRelease(address account) public view override returns (bool) {
        return account != address(0) && account == owner();
    }

    /// @notice True: the token takes no deposits.
    function reservesAreComplete() public pure override returns (bool) {
        return true;
    }
}
