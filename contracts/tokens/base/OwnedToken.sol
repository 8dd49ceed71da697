// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ReleasableLite} from "../../rescue/ReleasableLite.sol";

/// @notice An ERC-20, minted once, whose owner can hand back what is sent to the token's own address. The owner has no
/// power over a holder's balance.
abstract contract OwnedToken is ERC20, Ownable2Step, ReleasableLite {
    /// @dev The mint runs `_update` before an inheritor's constructor has set anything.
    /// @param supply In base units, minted to `admin`, which is not called and may be a contract.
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
    function canRelease(address account) public view virtual override returns (bool) {
        return account != address(0) && account == owner();
    }
}
