// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC1155Receiver} from "@openzeppelin/contracts/token/ERC1155/IERC1155Receiver.sol";
import {IERC721Receiver} from "@openzeppelin/contracts/token/ERC721/IERC721Receiver.sol";
import {Probe} from "./Probe.sol";

/// @notice A probe that cannot be called back, just as a key cannot. It still takes tokens.
/// @dev For a contract that is given an admin's address where it expects a module or a strategy.
contract KeyProbe is Probe {
    error NoSuchFunction();

    // solhint-disable-next-line no-complex-fallback
    fallback() external payable override {
        bytes4 selector = msg.sig;
        bool isHook = selector == IERC721Receiver.onERC721Received.selector
            || selector == IERC1155Receiver.onERC1155Received.selector
            || selector == IERC1155Receiver.onERC1155BatchReceived.selector;
        if (!isHook) revert NoSuchFunction();
        assembly {
            mstore(0, selector)
            return(0, 32)
        }
    }
}
