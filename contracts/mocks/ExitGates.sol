// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {AccessControl} from "@openzeppelin/contracts/access/AccessControl.sol";
import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";

// One rescue function, behind each kind of permission.

abstract contract GatedExit {
    error Refused();

    function shift(IERC20 token, address to, uint256 amount) external {
        if (!_permits(msg.sender)) revert Refused();
        token.transfer(to, amount);
    }

    function _permits(address caller) internal view virtual returns (bool);
}

contract RoleList is AccessControl {
    bytes32 private constant MOVER = keccak256("mover");

    constructor(address mover) {
        _grantRole(DEFAULT_ADMIN_ROLE, msg.sender);
        _grantRole(MOVER, mover);
    }

    function isMover(address account) public view returns (bool) {
        return hasRole(MOVER, account);
    }
}

contract RoleGatedExit is GatedExit, RoleList {
    constructor(address mover) RoleList(mover) {}

    function _permits(address caller) internal view override returns (bool) {
        return isMover(caller);
    }
}

contract RescuerGatedExit is GatedExit, Ownable(msg.sender) {
    address public rescuer;

    constructor(address rescuer_) {
        rescuer = rescuer_;
    }

    function _permits(address caller) internal view override returns (bool) {
        return caller == rescuer;
    }
}

contract ListGatedExit is GatedExit {
    RoleList private immutable LIST;

    constructor(RoleList list) {
        LIST = list;
    }

    function _permits(address caller) internal view override returns (bool) {
        return LIST.isMover(caller);
    }
}

contract MappingGatedExit is GatedExit {
    mapping(address account => bool) private _admins;

    constructor() {
        _admins[msg.sender] = true;
    }

    function _permits(address caller) internal view override returns (bool) {
        return _admins[caller];
    }
}

/// @dev No getter names the owner, and the function takes no arguments.
contract PrivateOwnerExit {
    address private _owner = msg.sender;

    error Refused();

    receive() external payable {}

    function shift() external {
        if (msg.sender != _owner) revert Refused();
        (bool ok,) = msg.sender.call{value: address(this).balance}("");
        if (!ok) revert Refused();
    }
}

contract ExitController is Ownable(msg.sender) {
    function shiftFrom(IERC20 token, GatedExit holder, address to, uint256 amount) external onlyOwner {
        holder.shift(token, to, amount);
    }
}
