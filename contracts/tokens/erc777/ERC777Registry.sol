// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC1820Registry} from "@openzeppelin/contracts/interfaces/IERC1820Registry.sol";

/// @notice The ERC-1820 registry, and the names that ERC-777 keeps in it.
library ERC777Registry {
    IERC1820Registry internal constant REGISTRY = IERC1820Registry(0x1820a4B7618BdE71Dce8cdc73aAB6C95905faD24);

    bytes32 internal constant ERC20_TOKEN = keccak256("ERC20Token");
    bytes32 internal constant ERC777_TOKEN = keccak256("ERC777Token");
    bytes32 internal constant SENDER = keccak256("ERC777TokensSender");
    bytes32 internal constant RECIPIENT = keccak256("ERC777TokensRecipient");

    /// @notice This chain has no ERC-1820 registry. Anyone can deploy it.
    error ERC777RegistryMissing(address registry);

    /// @dev Declares that the calling contract implements `name` itself.
    function register(bytes32 name) internal {
        if (address(REGISTRY).code.length == 0) revert ERC777RegistryMissing(address(REGISTRY));
        REGISTRY.setInterfaceImplementer(address(this), name, address(this));
    }

    /// @return Address zero if `account` has registered nothing for `name`.
    function implementer(address account, bytes32 name) internal view returns (address) {
        return REGISTRY.getInterfaceImplementer(account, name);
    }
}
