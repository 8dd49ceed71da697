// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IBeacon} from "@openzeppelin/contracts/proxy/beacon/IBeacon.sol";
import {Proxy} from "@openzeppelin/contracts/proxy/Proxy.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {StorageSlot} from "@openzeppelin/contracts/utils/StorageSlot.sol";

/// @dev Keeps its owner in its code, so it works behind any proxy without being initialized.
contract ProxiedExit {
    address public immutable OWNER;

    error Refused();

    constructor(address owner) {
        OWNER = owner;
    }

    function shift(IERC20 token, address to, uint256 amount) external {
        if (msg.sender != OWNER) revert Refused();
        token.transfer(to, amount);
    }
}

abstract contract PayableProxy is Proxy {
    receive() external payable {}
}

/// @dev Keeps its implementation in whichever slot it is given, as the proxies before ERC-1967 each did.
contract SlotProxy is PayableProxy {
    bytes32 private immutable SLOT;

    constructor(bytes32 slot, address implementation) {
        SLOT = slot;
        StorageSlot.getAddressSlot(slot).value = implementation;
    }

    function _implementation() internal view override returns (address) {
        return StorageSlot.getAddressSlot(SLOT).value;
    }
}

contract FixedBeaconProxy is PayableProxy {
    IBeacon private immutable BEACON;

    constructor(IBeacon beacon) {
        BEACON = beacon;
    }

    function _implementation() internal view override returns (address) {
        return BEACON.implementation();
    }
}

contract BlindDiamond is PayableProxy {
    mapping(bytes4 selector => address) internal _facets;

    constructor(address facet) {
        _facets[ProxiedExit.shift.selector] = facet;
    }

    function _implementation() internal view override returns (address) {
        return _facets[msg.sig];
    }
}

contract LoupeDiamond is BlindDiamond {
    constructor(address facet) BlindDiamond(facet) {}

    function facetAddresses() external view returns (address[] memory facets) {
        facets = new address[](1);
        facets[0] = _facets[ProxiedExit.shift.selector];
    }
}
