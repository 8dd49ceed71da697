// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";

// Functions that lower a balance and are no way out.

/// @dev Sends a token to the token's own contract, whoever is named.
contract TokenSink is Ownable(msg.sender) {
    function rescueERC20(IERC20 token, address, uint256 amount) external onlyOwner {
        token.transfer(address(token), amount);
    }
}

/// @dev No getter shows the deposits.
contract PrivateLedgerBank is Ownable(msg.sender) {
    mapping(address token => mapping(address account => uint256)) private _deposits;

    function deposit(address token, uint256 amount) external payable {
        if (token != address(0)) IERC20(token).transferFrom(msg.sender, address(this), amount);
        _deposits[token][msg.sender] += token == address(0) ? msg.value : amount;
    }

    function withdraw(address token, uint256 amount) external {
        _pay(token, msg.sender, amount);
    }

    function withdrawFor(address token, address account) external {
        _pay(token, account, _deposits[token][account]);
    }

    function _pay(address token, address account, uint256 amount) private {
        _deposits[token][account] -= amount;
        if (token == address(0)) Address.sendValue(payable(account), amount);
        else IERC20(token).transfer(account, amount);
    }
}

contract CollateralLender {
    mapping(address account => uint256) private _collateral;
    mapping(address account => uint256) public debtOf;

    error Uncovered();

    function pledge(IERC20 token, uint256 amount) external {
        token.transferFrom(msg.sender, address(this), amount);
        _collateral[msg.sender] += amount;
    }

    function borrow(IERC20 token, uint256 amount) external {
        debtOf[msg.sender] += amount;
        if (debtOf[msg.sender] > _collateral[msg.sender]) revert Uncovered();
        token.transfer(msg.sender, amount);
    }
}

/// @dev Whoever takes a token out becomes the owner.
contract OwnershipLosingExit is Ownable(msg.sender) {
    function handOver(IERC20 token, address to) external onlyOwner {
        token.transfer(to, token.balanceOf(address(this)));
        _transferOwnership(to);
    }
}
