// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";

/// @dev An account with every token hook but ERC-223's older one. A hook logs what it sees, and can refuse, burn its
/// gas, or make one chosen call and keep the outcome.
contract HookPuppet {
    enum Mood {
        Accepts,
        Refuses,
        BurnsGas
    }

    Mood private _mood;
    address private _target;
    bytes private _data;
    bool public succeeded;
    bytes public reply;

    event Hooked(bytes4 hook, address from, uint256 amount, bytes data, uint256 held);

    error HookRefused();

    function run(address target, bytes calldata data) external {
        Address.functionCall(target, data);
    }

    function runAll(address[] calldata targets, bytes[] calldata data) external {
        for (uint256 i = 0; i < targets.length; ++i) Address.functionCall(targets[i], data[i]);
    }

    function setMood(Mood mood) external {
        _mood = mood;
    }

    function arm(address target, bytes calldata data) external {
        _target = target;
        _data = data;
    }

    function tokenReceived(address from, uint256 amount, bytes calldata data) external returns (bytes4) {
        _hooked(from, amount, data);
        return msg.sig;
    }

    function onTokenTransfer(address from, uint256 amount, bytes calldata data) external returns (bool) {
        _hooked(from, amount, data);
        return true;
    }

    function receiveApproval(address from, uint256 amount, address, bytes calldata data) external {
        _hooked(from, amount, data);
    }

    function tokensReceived(address, address from, address, uint256 amount, bytes memory data, bytes memory) external {
        _hooked(from, amount, data);
    }

    function tokensToSend(address, address from, address, uint256 amount, bytes memory data, bytes memory) external {
        _hooked(from, amount, data);
    }

    function _hooked(address from, uint256 amount, bytes memory data) private {
        if (_mood == Mood.Refuses) revert HookRefused();
        if (_mood == Mood.BurnsGas) {
            assembly {
                invalid()
            }
        }
        emit Hooked(msg.sig, from, amount, data, IERC20(msg.sender).balanceOf(address(this)));
        address target = _target;
        delete _target;
        if (target != address(0)) (succeeded, reply) = target.call(_data);
    }
}

/// @dev Has only ERC-223's older hook, and refuses a transfer of nothing.
contract HookLegacyRecipient {
    event Hooked(address from, uint256 amount, bytes data);

    error HookRefused();

    function tokenFallback(address from, uint256 amount, bytes calldata data) external {
        if (amount == 0) revert HookRefused();
        emit Hooked(from, amount, data);
    }
}

// solhint-disable payable-fallback, no-complex-fallback

/// @dev Answers every call with the same bytes.
contract HookFixedFallback {
    bytes private _reply;

    constructor(bytes memory reply) {
        _reply = reply;
    }

    fallback(bytes calldata) external returns (bytes memory) {
        return _reply;
    }
}

/// @dev Its answer starts with the selector that was called.
contract HookEchoFallback {
    fallback(bytes calldata input) external returns (bytes memory) {
        return input;
    }
}

/// @dev Refuses the final ERC-223 hook without a reason, and accepts any other call.
contract HookSilentRefuser {
    fallback() external {}

    function tokenReceived(address, uint256, bytes calldata) external pure {
        assembly {
            revert(0, 0)
        }
    }
}
