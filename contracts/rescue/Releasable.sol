// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ReleasableERC1155} from "./base/ReleasableERC1155.sol";

/// @notice Inherit this and supply `canRelease`, and assets sent by mistake can be handed back.
/// @dev WARNING: A releaser can take all that is neither disallowed nor reserved. A contract that holds users' money
/// must put it on a locked list, or report it through `reserved` and `_reservedTokens`. Functions that take or pay
/// out deposits should be `exclusive`, so that no release runs while the books and the balance disagree.
abstract contract Releasable is ReleasableERC1155 {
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
