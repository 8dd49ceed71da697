// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ReleasableLite} from "../../rescue/ReleasableLite.sol";
import {ERC777Base} from "./ERC777Base.sol";
import {ERC777Delegates} from "./ERC777Delegates.sol";
import {ERC777Operators} from "./ERC777Operators.sol";

/// @notice An ERC-777 token with delegates, minted once. Its owner can hand back other assets sent to the token's
/// address, and has no power over a holder's balance.
/// @dev The warnings on `ERC777Base` and `ERC777Operators` apply.
contract ERC777Token is ERC777Delegates, Ownable2Step, ReleasableLite {
    /// @notice A default operator cannot be the owner, who could then take any holder's tokens.
    error ERC777TokenOwnerIsDefaultOperator(address account);

    /// @param supply In base units, minted to `admin`, which may be a contract with no hook. A hook that it
    /// does have is called, and cannot call back, since the token has no code yet.
    /// @param granularity_ Every amount must be a multiple of this; 1 unless there is a reason.
    /// @param defaultOperators_ Each can move every holder's tokens until that holder revokes it.
    constructor(
        string memory name_,
        string memory symbol_,
        uint256 supply,
        uint256 granularity_,
        address[] memory defaultOperators_,
        address admin,
        address[] memory disallowedTokens_,
        bool mutableList
    )
        ERC20(name_, symbol_)
        ERC777Operators(defaultOperators_)
        ERC777Base(granularity_)
        Ownable(admin)
        ReleasableLite(disallowedTokens_, mutableList)
    {
        _mintWithHook(admin, supply, false);
    }

    /// @notice The owner may release; once ownership is renounced, no one may.
    function canRelease(address account) public view override returns (bool) {
        return account != address(0) && account == owner();
    }

    /// @notice True: the token takes no deposits.
    function reservesAreComplete() public pure override returns (bool) {
        return true;
    }

    function _transferOwnership(address newOwner) internal override {
        if (_isDefaultOperator(newOwner)) revert ERC777TokenOwnerIsDefaultOperator(newOwner);
        super._transferOwnership(newOwner);
    }
}
