// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {AccessControl} from "@openzeppelin/contracts/access/AccessControl.sol";
import {ERC1155Holder} from "@openzeppelin/contracts/token/ERC1155/utils/ERC1155Holder.sol";
import {ERC721Holder} from "@openzeppelin/contracts/token/ERC721/utils/ERC721Holder.sol";
import {Releasable} from "./Releasable.sol";

/// @notice Accepts the native coin, ERC-20, ERC-721 and ERC-1155, owes nothing, and lets its releasers send them on.
/// @dev WARNING: It has no other exit. A token on the list stays for ever once removals are locked.
contract ReleasableVault is Releasable, AccessControl, ERC721Holder, ERC1155Holder {
    bytes32 public constant RELEASER_ROLE = keccak256("RELEASER_ROLE");

    error ReleasableVaultInvalidAdmin(address admin);

    constructor(
        address admin,
        address[] memory disallowedTokens_,
        bool mutableList
    ) Releasable(disallowedTokens_, mutableList) {
        if (admin == address(0)) revert ReleasableVaultInvalidAdmin(admin);
        _grantRole(DEFAULT_ADMIN_ROLE, admin);
        _grantRole(RELEASER_ROLE, admin);
    }

    /// @dev Empty, so that it runs on the 2,300 gas of `transfer` and `send`.
    receive() external payable {}

    /// @notice Holders of `RELEASER_ROLE` may release.
    function canRelease(address account) public view override returns (bool) {
        return hasRole(RELEASER_ROLE, account);
    }

    /// @notice True: the vault takes no deposits.
    function reservesAreComplete() public pure override returns (bool) {
        return true;
    }

    function supportsInterface(
        bytes4 interfaceId
    ) public view override(Releasable, AccessControl, ERC1155Holder) returns (bool) {
        return super.supportsInterface(interfaceId);
    }
}
