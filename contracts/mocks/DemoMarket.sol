// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice Answers as a Uniswap 2 factory and as its only pair, so that the demo's coin has a price.
/// @dev It has no storage, so its code can be copied to the factory's address.
contract DemoMarket {
    address private immutable COIN;
    address private immutable DOLLAR;
    uint256 private immutable COINS;
    uint256 private immutable DOLLARS;

    constructor(address coin, uint256 coins, address dollar, uint256 dollars) {
        (COIN, COINS, DOLLAR, DOLLARS) = (coin, coins, dollar, dollars);
    }

    function getPair(address a, address b) external view returns (address) {
        return (a == COIN && b == DOLLAR) || (a == DOLLAR && b == COIN) ? address(this) : address(0);
    }

    function getReserves() external view returns (uint256, uint256, uint256) {
        return COIN < DOLLAR ? (COINS, DOLLARS, 0) : (DOLLARS, COINS, 0);
    }
}
