// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC1155} from "@openzeppelin/contracts/token/ERC1155/IERC1155.sol";
import {IReleasableERC1155} from "../IReleasableERC1155.sol";
import {ReleasableCore} from "./ReleasableCore.sol";

/// @notice Adds ERC-1155 to the shared releases.
abstract contract ReleasableERC1155 is IReleasableERC1155, ReleasableCore {
    uint8 private constant KIND_ERC1155 = 3;

    /// @inheritdoc IReleasableERC1155
    function releaseERC1155(address token, address to, uint256 id, uint256 amount) external exclusive onlyReleaser {
        _releaseERC1155(token, to, id, amount);
    }

    /// @inheritdoc IReleasableERC1155
    function releaseAllERC1155(address token, address to, uint256 id) external exclusive onlyReleaser {
        _releaseERC1155(token, to, id, _heldERC1155(token, id));
    }

    /// @inheritdoc ReleasableCore
    function supportsInterface(bytes4 interfaceId) public view virtual override returns (bool) {
        return interfaceId == type(IReleasableERC1155).interfaceId || super.supportsInterface(interfaceId);
    }

    function _releaseItem(ReleaseItem calldata item) internal virtual override {
        if (item.kind == KIND_ERC1155) _releaseERC1155(item.token, item.to, item.id, item.amount);
        else super._releaseItem(item);
    }

    function _releaseERC1155(address token, address to, uint256 id, uint256 amount) internal {
        _checkCollectionRelease(token, to);
        uint256 held = _heldERC1155(token, id);
        _checkAmount(token, held, amount);

        // `token` may front for a protected ERC-20, or for a protected ERC-1155, which answers only by id.
        Watch[] memory watches = _watchBalances(_balanceQuery(), true);
        Watch[] memory idWatches = _watchBalances(abi.encodeCall(IERC1155.balanceOf, (address(this), id)), true);
        IERC1155(token).safeTransferFrom(address(this), to, id, amount, "");
        if (_heldERC1155(token, id) >= held) revert ReleasableTransferFailed(token);
        _checkWatches(watches);
        _checkWatches(idWatches);
        emit ReleasedERC1155(token, to, id, amount);
    }

    function _heldERC1155(address token, uint256 id) private view returns (uint256) {
        _checkHasCode(token);
        return IERC1155(token).balanceOf(address(this), id);
    }
}
