// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {TestERC20} from "./TestTokens.sol";

/// @dev Its `transferAndCall` goes ahead whether or not the recipient's hook accepts.
contract DeafToken is TestERC20("DEAF", 0) {
    function transferAndCall(address to, uint256 value, bytes calldata data) external returns (bool heard) {
        _transfer(msg.sender, to, value);
        (heard, ) = to.call(abi.encodeWithSignature("onTokenTransfer(address,uint256,bytes)", msg.sender, value, data));
    }
}

/// @dev Hears of tokens by `receiveApproval` alone, and passes them on at once.
contract ForwardingSpender {
    address private immutable DESTINATION;

    constructor(address destination) {
        DESTINATION = destination;
    }

    function receiveApproval(address from, uint256 value, TestERC20 token, bytes calldata) external {
        token.transferFrom(from, DESTINATION, value);
    }
}
