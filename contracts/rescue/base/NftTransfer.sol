// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC721} from "@openzeppelin/contracts/token/ERC721/IERC721.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {IReleasableErrors} from "../IReleasableErrors.sol";
import {BoundedCall} from "./BoundedCall.sol";

/// @notice Sends an NFT in the way that its collection has: ERC-721's `safeTransferFrom`, CryptoPunks' `transferPunk`,
/// or the `transfer(to, id)` of CryptoKitties and other early collections.
library NftTransfer {
    /// @dev A contract may burn all the gas of a call to a function that it lacks, as WETH and old Solidity do.
    uint256 private constant PROBE_GAS = 100_000;

    /// @dev Reverts unless the calling contract held the NFT, and holds it no longer.
    function send(address token, address to, uint256 id) internal {
        bytes memory query = abi.encodeWithSignature("punkIndexToAddress(uint256)", id);
        if (_namesThis(token, PROBE_GAS, query)) {
            _call(token, abi.encodeWithSignature("transferPunk(address,uint256)", to, id));
        } else {
            query = abi.encodeCall(IERC721.ownerOf, (id));
            if (!_namesThis(token, gasleft(), query)) revert IReleasableErrors.ReleasableNotHeld(token, id);
            _trySafeTransfer(token, to, id);
            if (!_namesThis(token, gasleft(), query)) return;
            // A full ERC-721 gets no second try, which would override a recipient that had refused it.
            if (!_hasOperators(token)) _call(token, abi.encodeWithSignature("transfer(address,uint256)", to, id));
        }
        if (_namesThis(token, gasleft(), query)) revert IReleasableErrors.ReleasableTransferFailed(token);
    }

    /// @dev Whether `token`, which may be of any kind, says that the calling contract owns an NFT with this id.
    function isHeld(address token, uint256 id) internal view returns (bool) {
        // Otherwise a low gas limit would make a collection pass for an ERC-20.
        uint256 available = BoundedCall.forwardableGas();
        if (available < PROBE_GAS) revert IReleasableErrors.ReleasableInsufficientGas(available, PROBE_GAS);
        return _namesThis(token, PROBE_GAS, abi.encodeCall(IERC721.ownerOf, (id)));
    }

    /// @dev Never `transferFrom`, whose selector ERC-20 shares. A missing function gives no reason, so one is final.
    function _trySafeTransfer(address token, address to, uint256 id) private {
        bytes memory data = abi.encodeWithSignature("safeTransferFrom(address,address,uint256)", address(this), to, id);
        if (!LowLevelCall.callNoReturn(token, data) && LowLevelCall.returnDataSize() != 0) LowLevelCall.bubbleRevert();
    }

    function _call(address token, bytes memory data) private {
        if (!LowLevelCall.callNoReturn(token, data)) LowLevelCall.bubbleRevert();
    }

    /// @dev Operators entered the standard along with `safeTransferFrom`, and some collections have no ERC-165.
    function _hasOperators(address token) private view returns (bool answers) {
        bytes memory query = abi.encodeCall(IERC721.isApprovedForAll, (address(this), address(this)));
        (answers, ) = BoundedCall.tryRead(token, gasleft(), query);
    }

    /// @dev `ownerOf` reverts for an id that does not exist, as when the recipient's hook burns it.
    function _namesThis(address token, uint256 gasLimit, bytes memory query) private view returns (bool) {
        (, uint256 holder) = BoundedCall.tryRead(token, gasLimit, query);
        return holder == uint160(address(this));
    }
}
