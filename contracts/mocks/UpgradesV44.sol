// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {UUPSUpgradeable} from "oz44/proxy/utils/UUPSUpgradeable.sol";

/// @dev On OpenZeppelin 4.4, whose upgrade tests the way back and then installs the new code again.
contract BoxOnV44 is UUPSUpgradeable {
    address public owner;
    uint256 public count;

    error Refused();

    function initialize(address admin) external {
        if (owner != address(0)) revert Refused();
        owner = admin;
    }

    function bump() external {
        ++count;
    }

    function _authorizeUpgrade(address) internal view override {
        if (msg.sender != owner) revert Refused();
    }
}
