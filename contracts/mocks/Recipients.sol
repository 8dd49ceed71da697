// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";

/// @dev Runs `_onReceive` for the native coin and for the ERC-721 and ERC-1155 hooks.
abstract contract Recipient {
    receive() external payable {
        _onReceive();
    }

    function onERC721Received(address, address, uint256, bytes calldata) external returns (bytes4 magic) {
        magic = msg.sig;
        _onReceive();
    }

    function onERC1155Received(address, address, uint256, uint256, bytes calldata) external returns (bytes4 magic) {
        magic = msg.sig;
        _onReceive();
    }

    function _onReceive() internal virtual;
}

contract RevertingRecipient is Recipient {
    error Refused();

    function _onReceive() internal pure override {
        revert Refused();
    }
}

contract GasBurningRecipient is Recipient {
    function _onReceive() internal pure override {
        assembly {
            invalid()
        }
    }
}

contract ReturnBombRecipient is Recipient {
    function _onReceive() internal pure override {
        assembly {
            revert(0, 100000)
        }
    }
}

/// @dev Makes a chosen call from its hook, and keeps the outcome.
contract ReenteringRecipient is Recipient {
    address private _target;
    bytes private _data;
    bool public succeeded;
    bytes public reply;

    function arm(address target, bytes calldata data) external {
        _target = target;
        _data = data;
    }

    function _onReceive() internal override {
        (succeeded, reply) = _target.call(_data);
    }
}

/// @dev Pays with 2,300 gas, as `transfer` and `send` do.
contract StipendSender {
    function pay(address to) external payable {
        // A call that carries value gets the stipend on top of the gas that it names.
        (bool success, bytes memory reply) = to.call{value: msg.value, gas: 0}("");
        Address.verifyCallResult(success, reply);
    }
}
