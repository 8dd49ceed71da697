// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {Pausable} from "@openzeppelin/contracts/utils/Pausable.sol";
import {GatedExit} from "./ExitGates.sol";
import {TestERC20} from "./TestTokens.sol";

// Ways out that take more than one call, and things that only look like one.

error NotNow();

/// @dev Its pause cannot be undone, so that is no way to an exit.
contract ShutdownExit is Ownable, Pausable {
    constructor(address admin) Ownable(admin) {}

    function pause() external virtual onlyOwner {
        _pause();
    }

    function shift(IERC20 token, address to, uint256 amount) external onlyOwner whenPaused {
        token.transfer(to, amount);
    }
}

contract PausedExit is ShutdownExit {
    constructor(address admin) ShutdownExit(admin) {}

    function unpause() external onlyOwner {
        _unpause();
    }
}

contract ApprovingExit is Ownable {
    constructor(address admin) Ownable(admin) {}

    function permit(IERC20 token, address spender, uint256 amount) external onlyOwner {
        token.approve(spender, amount);
    }
}

contract AnnouncedExit is Ownable {
    mapping(IERC20 token => uint256) private _readyAt;

    constructor(address admin) Ownable(admin) {}

    function announce(IERC20 token) external onlyOwner {
        _readyAt[token] = block.timestamp + 5 days;
    }

    function shift(IERC20 token, address to, uint256 amount) external onlyOwner {
        if (_readyAt[token] == 0 || block.timestamp < _readyAt[token]) revert NotNow();
        token.transfer(to, amount);
    }
}

/// @dev Pays its owner, at most 100 a call, and reverts with no reason.
contract CappedWalletExit is Ownable(msg.sender) {
    function shift(IERC20 token, uint256 amount) external onlyOwner {
        if (amount > 100) {
            assembly {
                revert(0, 0)
            }
        }
        token.transfer(msg.sender, amount);
    }
}

contract DailyLimitExit is Ownable(msg.sender) {
    mapping(uint256 day => uint256) private _taken;

    function shift(IERC20 token, address to, uint256 amount) external onlyOwner {
        _taken[block.timestamp / 1 days] += amount;
        if (_taken[block.timestamp / 1 days] > 100) revert NotNow();
        token.transfer(to, amount);
    }
}

contract TargetKeepingController is Ownable(msg.sender) {
    GatedExit private _target;

    function setTarget(GatedExit target) external onlyOwner {
        _target = target;
    }

    function shift(IERC20 token, address to, uint256 amount) external onlyOwner {
        _target.shift(token, to, amount);
    }
}

/// @dev Passes its recipient on as a plain word, so its bytecode shows the addresses as numbers.
contract WordsExit is Ownable(msg.sender) {
    function shift(IERC20 token, address[] calldata recipients, uint256 amount) external onlyOwner {
        assembly {
            let input := mload(64)
            mstore(input, shl(224, 0xa9059cbb))
            mstore(add(input, 4), calldataload(recipients.offset))
            mstore(add(input, 36), amount)
            if iszero(call(gas(), token, 0, input, 68, 0, 0)) { revert(0, 0) }
        }
    }
}

contract FreezingToken is TestERC20("COLD", 18) {
    bool public paused;
    mapping(address account => bool) public isFrozen;

    function setPaused(bool isPaused) external {
        paused = isPaused;
    }

    function freeze(address account) external {
        isFrozen[account] = true;
    }

    function _update(address from, address to, uint256 amount) internal override {
        if (paused || isFrozen[from]) revert NotNow();
        super._update(from, to, amount);
    }
}

/// @dev Approves without limit, and only for the token that it knows.
contract UnlimitedApprover is Ownable(msg.sender) {
    IERC20 private immutable TOKEN;

    constructor(IERC20 token) {
        TOKEN = token;
    }

    function permit(address spender) external onlyOwner {
        TOKEN.approve(spender, type(uint256).max);
    }

    function revoke(address spender) external onlyOwner {
        TOKEN.approve(spender, 0);
    }
}

contract GuardedPauseExit is PausedExit {
    address public guardian = msg.sender;

    constructor(address admin) PausedExit(admin) {}

    function pause() external override {
        if (msg.sender != guardian) revert NotNow();
        _pause();
    }
}

/// @dev Takes deposits of any token, and its one way out for the coin takes the last of them too.
contract GreedyExit is Ownable(msg.sender) {
    mapping(uint256 key => IERC20) private _tokens;

    receive() external payable {}

    function deposit(IERC20 token, uint256 amount) external {
        _tokens[1] = token;
        token.transferFrom(msg.sender, address(this), amount);
    }

    function list(IERC20 token) external onlyOwner {
        _tokens[1] = token;
    }

    function shift(address payable to) external onlyOwner {
        _tokens[1].transfer(to, _tokens[1].balanceOf(address(this)));
        Address.sendValue(to, address(this).balance);
    }
}

contract TwoAdminsExit is GatedExit, Ownable {
    address public guardian = msg.sender;

    constructor(address admin) Ownable(admin) {}

    function _permits(address caller) internal view override returns (bool) {
        return caller == owner() || caller == guardian;
    }
}
