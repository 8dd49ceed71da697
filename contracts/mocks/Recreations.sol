// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {Clones} from "@openzeppelin/contracts/proxy/Clones.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {Create2} from "@openzeppelin/contracts/utils/Create2.sol";

/// @dev Anyone can have it make any code, at an address that follows from that code and a salt.
contract SaltedMaker {
    function make(bytes32 salt, bytes calldata code) external returns (address) {
        return Create2.deploy(0, salt, code);
    }
}

/// @dev Its owner is an argument, so it does not matter who creates it.
contract OwnedTill is Ownable {
    constructor(address first) Ownable(first) {}

    function payOut(address payable to, uint256 amount) external onlyOwner {
        Address.sendValue(to, amount);
    }
}

/// @dev It has an owner, and nothing ever leaves it.
contract SealedTill is Ownable {
    constructor(address first) Ownable(first) {}
}

/// @dev As it is made, it passes on the coin that lies at its address.
contract ForwardingTill is OwnedTill {
    constructor(address payable first) OwnedTill(first) {
        Address.sendValue(first, address(this).balance);
    }
}

/// @dev The logic of a clone. It belongs to whoever is named first.
contract ClonedTill {
    address public owner;

    error Refused();

    function initialize(address first) external {
        if (owner != address(0)) revert Refused();
        owner = first;
    }

    function payOut(address payable to, uint256 amount) external {
        if (msg.sender != owner) revert Refused();
        Address.sendValue(to, amount);
    }

    function payOutToken(IERC20 token, address to, uint256 amount) external returns (bool) {
        if (msg.sender != owner) revert Refused();
        return token.transfer(to, amount);
    }
}

contract TillCloner {
    address private immutable LOGIC;

    constructor(address logic) {
        LOGIC = logic;
    }

    function cloneFor(address first) external {
        ClonedTill(Clones.cloneDeterministic(LOGIC, keccak256(abi.encode(first)))).initialize(first);
    }

    function cloneUnowned(uint256 number) external {
        Clones.cloneDeterministic(LOGIC, keccak256(abi.encode(number, true)));
    }
}

/// @dev Anyone can have it pay its destination, whom only its owner can change.
contract FlushingTill is Ownable {
    address payable public destination;

    constructor(address first, address payable to) Ownable(first) {
        destination = to;
    }

    function redirect(address payable to) external onlyOwner {
        destination = to;
    }

    function flush() external {
        Address.sendValue(destination, address(this).balance);
    }
}

/// @dev It has no way out, and its constructor makes a till that has one.
contract TillParent {
    constructor(address first) {
        new OwnedTill(first);
    }
}
