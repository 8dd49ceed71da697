// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC4626} from "@openzeppelin/contracts/token/ERC20/extensions/ERC4626.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";

/// @dev OpenZeppelin's ERC-4626, with the usual sweep of anything but its asset.
contract SharesVault is ERC4626, Ownable(msg.sender) {
    error Protected();

    constructor(IERC20 underlying) ERC20("Shares", "SHR") ERC4626(underlying) {}

    function sweep(IERC20 token, address to, uint256 amount) external onlyOwner {
        if (address(token) == asset()) revert Protected();
        token.transfer(to, amount);
    }
}
