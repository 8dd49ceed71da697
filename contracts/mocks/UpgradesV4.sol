// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {OwnableUpgradeable} from "oz4-upgradeable/access/OwnableUpgradeable.sol";
import {UUPSUpgradeable} from "oz4-upgradeable/proxy/utils/UUPSUpgradeable.sol";

/// @dev On OpenZeppelin 4.9, which keeps the owner in slot 51.
contract BoxOnV4 is OwnableUpgradeable, UUPSUpgradeable {
    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor() {
        _disableInitializers();
    }

    function initialize(address admin) external initializer {
        __Ownable_init();
        _transferOwnership(admin);
    }

    function _authorizeUpgrade(address) internal override onlyOwner {}
}
