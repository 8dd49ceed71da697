// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ReleasableCore} from "./base/ReleasableCore.sol";

/// @notice `Releasable` without ERC-1155, which a contract with no receiver hook cannot be sent anyway.
/// @dev The warning on `Releasable` applies.
abstract contract ReleasableLite is ReleasableCore {
    /// @param disallowedTokens_ What no one can release; address zero is the native coin.
    /// @param mutableList False locks the list both ways, for ever.
    constructor(address[] memory disallowedTokens_, bool mutableList) {
        _setUpDisallowList(disallowedTokens_, mutableList);
    }

    /// @dev Restated so that an inheritor can name this contract in its `override` list.
    function supportsInterface(bytes4 interfaceId) public view virtual override returns (bool) {
        return super.supportsInterface(interfaceId);
    }
}
