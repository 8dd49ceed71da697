// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ReleasableVault} from "./ReleasableVault.sol";

/// @notice The same vault, compiled for chains that lack PUSH0 or MCOPY. The build sets the EVM version by file.
contract ReleasableVaultLondon is ReleasableVault {
    constructor(
        address admin,
        address[] memory disallowedTokens_,
        bool mutableList
    ) ReleasableVault(admin, disallowedTokens_, mutableList) {}
}
