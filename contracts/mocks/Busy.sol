// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {TestERC20} from "./TestTokens.sol";

/// @dev Books deposits for many made-up accounts at once, so that a benchmark can fill a chain quickly.
contract BusyPool {
    event Deposited(address indexed account, uint256 amount);

    function depositFor(BusyToken token, uint160 first, uint160 count) external {
        token.credit(first, count);
        for (uint160 i = 0; i < count; ++i) {
            emit Deposited(address(first + i), 1000);
        }
    }
}

contract BusyToken is TestERC20("BUSY", 18) {
    mapping(address account => uint256) private _credited;

    function credit(uint160 first, uint160 count) external {
        _credited[msg.sender] += 1000 * uint256(count);
        for (uint160 i = 0; i < count; ++i) {
            emit Transfer(address(first + i), msg.sender, 1000);
        }
    }

    function balanceOf(address account) public view override returns (uint256) {
        return super.balanceOf(account) + _credited[account];
    }
}

/// @dev Logs more ids in one event than a scan expands.
contract IdFlood {
    event ConsecutiveTransfer(uint256 indexed fromId, uint256 toId, address indexed from, address indexed to);

    function flood(address to) external {
        emit ConsecutiveTransfer(0, type(uint256).max, address(0), to);
    }
}
