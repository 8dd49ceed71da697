// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

/// @notice The reward formula of `LockMint`. Multipliers are in 1/10,000, and each division rounds down.
library LockMintMath {
    uint256 internal constant ONE = 10_000;
    uint256 private constant MAX_TIME_BONUS = 20_000;
    uint256 private constant MAX_BURN_MULTIPLIER = 100_000;
    uint256 private constant RATIO_SCALE = 1e10;
    /// @dev With no bonus, a locked token mints one token in this many blocks.
    uint256 private constant BLOCKS_PER_TOKEN = 1e8;

    /// @dev 1× for the first `start` blocks of a lock, then rising evenly to 3× over `span` blocks.
    function timeMultiplier(uint256 age, uint256 start, uint256 span) internal pure returns (uint256) {
        return ONE + Math.min(MAX_TIME_BONUS, (Math.saturatingSub(age, start) * MAX_TIME_BONUS) / span);
    }

    function ratio(uint256 burned, uint256 locked) internal pure returns (uint256) {
        return locked == 0 ? 0 : (burned * RATIO_SCALE) / locked;
    }

    /// @dev 1× with no burn, 2× at the global ratio, and at most 10×.
    function burnMultiplier(uint256 ownRatio, uint256 globalRatio) internal pure returns (uint256) {
        return globalRatio == 0 ? ONE : Math.min(MAX_BURN_MULTIPLIER, ONE + (ownRatio * ONE) / globalRatio);
    }

    function mintAmount(uint256 locked, uint256 blocks, uint256 burn, uint256 time) internal pure returns (uint256) {
        uint256 withBurnBonus = (locked * blocks * burn) / ONE;
        return (withBurnBonus * time) / ONE / BLOCKS_PER_TOKEN;
    }
}
