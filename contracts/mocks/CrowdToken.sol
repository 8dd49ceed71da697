// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {TestERC20} from "./TestTokens.sol";

/// @dev Gives 1,000 to each of a run of addresses, with a log but no storage for each, so that a benchmark is quick.
contract CrowdToken is TestERC20("CROWD", 0) {
    uint160 public constant FIRST = 2 ** 159;
    uint160 private _crowd;

    function drop(uint160 count) external {
        uint160 next = FIRST + _crowd;
        _crowd += count;
        for (uint160 i = 0; i < count; ++i) {
            emit Transfer(address(0), address(next + i), 1000);
        }
    }

    function balanceOf(address account) public view override returns (uint256) {
        bool isInCrowd = uint160(account) >= FIRST && uint160(account) < FIRST + _crowd;
        return super.balanceOf(account) + (isInCrowd ? 1000 : 0);
    }

    function totalSupply() public view override returns (uint256) {
        return super.totalSupply() + 1000 * uint256(_crowd);
    }
}
