// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Initializable} from "@openzeppelin/contracts/proxy/utils/Initializable.sol";
import {ReleasableERC1155} from "./base/ReleasableERC1155.sol";

/// @notice `Releasable` for use behind a proxy. All its storage is in ERC-7201 namespaces, so it can be added to a
/// live contract without moving a slot.
/// @dev The warning on `Releasable` applies. The list and its locks do not bind whoever can upgrade the proxy.
abstract contract ReleasableUpgradeable is Initializable, ReleasableERC1155 {
    /// @dev Restated so that an inheritor can name this contract in its `override` list.
    function supportsInterface(bytes4 interfaceId) public view virtual override returns (bool) {
        return super.supportsInterface(interfaceId);
    }

    /// @param disallowedTokens_ What no one can release; address zero is the native coin.
    /// @param mutableList False locks the list both ways, for ever.
    // solhint-disable-next-line func-name-mixedcase
    function __Releasable_init(address[] memory disallowedTokens_, bool mutableList) internal onlyInitializing {
        _setUpDisallowList(disallowedTokens_, mutableList);
    }
}
