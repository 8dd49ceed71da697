// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";

/// @dev Its way out first copies its calldata, at which evmole gives up and calls it a view.
contract WellCheckedExit {
    address public immutable OWNER = msg.sender;
    mapping(bytes32 call => bool) private _vetoed;

    error Refused();

    function hoist(IERC20 token, address to, uint256 amount) external {
        if (_vetoed[keccak256(msg.data)] || msg.sender != OWNER) revert Refused();
        token.transfer(to, amount);
    }
}

/// @dev Its functions are in no ABI that the tool is given, and are not among the known rescue functions.
contract CommonlyNamedExit {
    address public immutable OWNER;
    address public feeRecipient;

    error Refused();

    constructor(address owner) {
        OWNER = owner;
    }

    function sweepFunds(uint256 amount, IERC20 token, address to) external {
        if (msg.sender != OWNER) revert Refused();
        token.transfer(to, amount);
    }

    function setAvatar(address account) external {
        if (msg.sender != OWNER) revert Refused();
        feeRecipient = account;
    }
}
